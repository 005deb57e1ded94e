import { resolve } from "node:path";
import { throwIfAborted } from "../../abort.js";
import type { Context } from "../../config/context.js";
import { parseUrlFrom } from "../../config/database-url.js";
import { accessFor, BUILT_IN, engineFor } from "../../config/engines.js";
import type { Settings, Target } from "../../config/settings.js";
import type { Tenancy } from "../../engine/tenancy.js";
import { type DatabaseUrl, describeUrl } from "../../engine/url.js";
import { MigrateError } from "../../errors.js";
import { withHistoryTables } from "../../run/connect.js";
import { didYouMean } from "../../text/phrases.js";
import type { Options } from "../project.js";
import { inNaturalOrder } from "./natural-order.js";
import type { FleetOptions } from "./options.js";
import { workThrough } from "./queue.js";
import type { SharedReader, Sharing } from "./shared-reader.js";

/** One schema or database of a fleet. */
export interface FleetTarget {
  /** The name that tells the target from the others in messages. */
  name: string;
  database: string;
  schema: string | null;
  /** The project's settings, pointed at this target. */
  settings: Settings;
  /** Why a database could not be asked for its schemas. This one target then stands for all of them. */
  unreachable?: MigrateError;
  /** Absent for a target that can be read only on a connection of its own. */
  sharing?: Sharing | undefined;
}

interface Database {
  target: Target;
  label: string;
}

const ALL_TENANTS = "*";

/** Lists the targets of a fleet. `reader` may be left with the connection on which the schemas were listed. */
export async function findTargets(
  context: Context,
  options: Options & FleetOptions,
  reader: SharedReader,
): Promise<FleetTarget[]> {
  const { settings } = context;
  const databases = databasesOf(settings, options);
  if (options.schemas === undefined) {
    const schema = settings.schema ?? null;
    return databases.map(({ target, label }) => ({
      name: label,
      database: label,
      schema,
      settings: pointedAt(settings, target, settings.schema),
      sharing: "url" in target && schema === null ? sharingOfDatabase(target.url) : undefined,
    }));
  }
  if (options.schema !== undefined) throw new MigrateError("USAGE", "Give --schema or --schemas, and not both.");
  if (settings.pum) {
    const message = "A project with a .pum.yaml has one history in each database, so --schemas cannot be used.";
    throw new MigrateError("UNSUPPORTED", message);
  }
  const wanted = namesIn(options.schemas);
  const patterns = wanted.filter(isPattern);
  const found = new Map<Database, string[] | MigrateError>();
  for (const { target } of databases) tenancyOf(target);
  if (patterns.length > 0) {
    await workThrough(databases, { jobs: options.jobs ?? 1, signal: context.signal, reader }, async (database, job) => {
      const { signal } = job;
      const listing = listSchemas({ ...context, signal }, database.target, job.reader).catch((error: unknown) => {
        if (error instanceof MigrateError && databases.length > 1 && !signal?.aborted) return error;
        throw error;
      });
      found.set(database, await listing);
      return "finished";
    });
    throwIfAborted(context.signal);
    refuseUnmatched(patterns, [...found.values()]);
  }

  const members: FleetTarget[] = [];
  for (const database of databases) {
    const { target, label } = database;
    const existing = found.get(database) ?? [];
    if (existing instanceof MigrateError) {
      members.push({ name: label, database: label, schema: null, settings, unreachable: existing });
      continue;
    }
    const { areDatabases, share } = tenancyOf(target);
    for (const schema of new Set(wanted.flatMap((it) => (isPattern(it) ? matching(it, existing) : it)))) {
      const url = areDatabases && "url" in target ? { ...target.url, database: schema } : undefined;
      // pogo's setting is a search path, from which a connection has to work out the schema.
      const sharing = settings.searchPath?.schema === schema ? undefined : { share, address: target, tenant: schema };
      members.push({
        name: databases.length > 1 ? `${label} ${schema}` : schema,
        database: label,
        schema,
        settings: url ? pointedAt(settings, { url }) : pointedAt(settings, target, schema),
        sharing,
      });
    }
  }
  return members;
}

/** Where each tenant is a database, the URLs that differ only in the database can share a connection. */
function sharingOfDatabase({ database, ...server }: DatabaseUrl): Sharing | undefined {
  const tenancy = engineFor(server.scheme)?.tenancy;
  if (!tenancy?.areDatabases || !database) return undefined;
  return { share: tenancy.share, address: JSON.stringify(server), tenant: database };
}

function pointedAt(settings: Settings, target: Target, schema?: string): Settings {
  return { ...settings, target: () => target, schema };
}

function databasesOf(settings: Settings, options: Options & FleetOptions): Database[] {
  const { databases, password, cwd = "." } = options;
  if (databases === undefined) return [{ target: settings.target(), label: labelOf(settings.target(), 0) }];
  if (options.database !== undefined) throw new MigrateError("USAGE", 'Give "database" or "databases", and not both.');
  if (!Array.isArray(databases) || databases.length === 0 || !databases.every(Boolean)) {
    throw new MigrateError("USAGE", "The databases must be a list of at least one, and none may be empty.");
  }
  const distinct = new Map<unknown, Database>();
  for (const [index, given] of databases.entries()) {
    const url =
      typeof given === "string" || given instanceof URL ? parseUrlFrom(resolve(cwd), String(given)) : undefined;
    const target = url ? { url: { ...url, password: password ?? url.password } } : { handle: given };
    distinct.set(url ? JSON.stringify(url) : given, { target, label: labelOf(target, index) });
  }
  return [...distinct.values()];
}

function labelOf(target: Target, index: number): string {
  if ("handle" in target) return `connection ${index + 1}`;
  const shown = BUILT_IN.flatMap(({ urls }) => urls?.addressParameters ?? []);
  const address = Object.entries(target.url.parameters).filter(([name]) => shown.includes(name));
  return describeUrl(target.url) + (address.length > 0 ? `?${address.map((pair) => pair.join("=")).join("&")}` : "");
}

function namesIn(schemas: string | readonly string[]): string[] {
  const names: unknown = typeof schemas === "string" ? schemas.split(",").map((name) => name.trim()) : schemas;
  // An empty name would stand for the default schema, and is most likely a variable that was not set.
  if (Array.isArray(names) && names.length > 0 && names.every((name) => name && typeof name === "string")) return names;
  throw new MigrateError("USAGE", "The schemas must be at least one name or pattern, and none may be empty.");
}

function isPattern(name: string): boolean {
  return /[*?]/.test(name);
}

function matching(pattern: string, names: readonly string[]): string[] {
  const source = pattern
    .replace(/[\\^$.+()[\]{}|]/g, "\\$&")
    .replaceAll("?", ".")
    .replace(/\*+/g, ".*");
  const expression = new RegExp(`^${source}$`, "su");
  return names.filter((name) => expression.test(name));
}

/** One of several databases may have no tenants yet, and one that did not answer may have had the match. */
function refuseUnmatched(patterns: readonly string[], listings: readonly (string[] | MigrateError)[]): void {
  if (listings.some((listing) => listing instanceof MigrateError)) return;
  const names = listings.flatMap((listing) => (Array.isArray(listing) ? listing : []));
  const unmatched = patterns.find((pattern) => matching(pattern, names).length === 0);
  if (unmatched === undefined) return;
  const stems = names.map((name) => name.replace(/\d+$/, "*"));
  throw new MigrateError("SCHEMA_ERROR", `No schema matches "${unmatched}".${didYouMean(unmatched, stems)}`);
}

function tenancyOf(target: Target): Tenancy {
  const tenancy = ("url" in target ? engineFor(target.url.scheme) : accessFor(target.handle).engine)?.tenancy;
  if (!tenancy)
    throw new MigrateError(
      "USAGE",
      "This engine has no schemas, so --schemas cannot be used. " +
        "To work on several databases, pass --database once for each.",
    );
  if (tenancy.areDatabases && "handle" in target) {
    throw new MigrateError(
      "USAGE",
      'On this engine each schema is a database, so "schemas" needs a URL to reach it by.',
    );
  }
  return tenancy;
}

/** In the same order on every machine, so that all have the same canaries. */
async function listSchemas(context: Context, target: Target, reader: SharedReader): Promise<string[]> {
  const { query, lobby, areDatabases, share } = tenancyOf(target);
  const at = "url" in target && lobby ? { url: { ...target.url, database: target.url.database || lobby } } : target;
  // The listing needs no schema, and naming one spares the server the search for the default.
  const settings = pointedAt(context.settings, at, areDatabases ? undefined : ALL_TENANTS);
  const rows =
    (await reader.select({ ...context, settings }, { share, address: target, tenant: ALL_TENANTS }, query)) ??
    (await withHistoryTables({ ...context, settings: pointedAt(context.settings, at) }, "read", (it) =>
      it.select(query),
    ));
  return inNaturalOrder(rows.map(({ name }) => String(name)));
}
