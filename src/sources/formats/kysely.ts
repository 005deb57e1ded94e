import { dirname } from "node:path";
import type { MigrationModule, StepFunction } from "../../migration.js";
import { byCodePoint } from "../../text/code-point-order.js";
import type { Entry, Listing } from "../layouts/listing.js";
import { idFor, type NewFileRequest, nextNumber, timestamp } from "../layouts/new-file.js";
import { BY_NUMBER, leadingDigits } from "../layouts/versions.js";
import { type CodeFile, claimCode, commitsEarly, type Exports, upAndDown } from "../libraries/claim.js";
import { codeTexts } from "../libraries/code-texts.js";
import { type ConfigFile, findConfigFile } from "../libraries/config-file.js";
import { type CodeTemplate, newCodeFile } from "../libraries/new-code-file.js";
import type { ToolFormat } from "./format.js";
import { oneRowEach } from "./history-rows.js";

/** A file in JavaScript need not import Kysely, but no other tool's schema builder has to be executed. */
const SIGNS = /["']kysely["'/]|\bKysely\s*<|\.schema\s*\.(create|alter|drop)\w+\([\s\S]*\.execute\(\)/;
/** The places where kysely-ctl looks for its config. */
const CONFIG = ["kysely.config", ".config/kysely.config", ".config/kysely"];
/** A config has plugins of its own, or names the application's instance, which may have some. */
const MAY_HAVE_PLUGINS = /\bplugins\b|\bkysely\s*[:,}]/;
/** The ways in which a file can export Kysely's `up`, or the `apply` or `steps` of a migration of ours. */
const MAY_EXPORT_MIGRATION = [
  /\bexport\s+(async\s+)?(function|const|let|var)\s+(\{[^}]*)?\b(up|apply|steps)\b/,
  /\bexport\s*\{[^}]*\b(up|apply|steps|default)\b/,
  /\bexport\s*\*\s*from\b|\bexports\.(up|apply|steps)\b/,
  /^(?=.*\b(export\s*(default\b|=)|exports(\.default)?\s*=)).*\b(up|apply|steps)\b/s,
];
const TEMPLATE: CodeTemplate = { parameter: "db", type: "Kysely<any>", from: "kysely" };

/** The format of Kysely: code that exports `up(db)`, in the order of the names without their extensions. */
export const kysely: ToolFormat<"kysely"> = {
  name: "kysely",
  claim,
  versionOf: (id) => leadingDigits(id) && id,
  compare: byCodePoint,
  table: { name: "kysely_migration", columns: ["name"] },
  otherTables: [{ name: "kysely_migration_lock", columns: ["is_locked"], auxiliary: true }],
  history: {
    needs: ["name", "timestamp"],
    select: "name AS id",
    orderBy: "t.timestamp, name",
    read: oneRowEach,
    keyOf: ({ id }) => id,
  },
  newFile: (request) => newCodeFile(idFor(nextVersion(request), request), request, TEMPLATE),
};

function claim(listing: Listing, stated: ToolFormat | undefined): Entry[] {
  const shared = codeTexts(listing, stated === kysely).filter(
    ({ code }) => !MAY_EXPORT_MIGRATION.some((it) => it.test(code)),
  );
  const entries = claimCode(listing, stated, {
    name: "kysely",
    packages: ["kysely"],
    signs: SIGNS,
    adapt,
    takesHelpers: true,
  });
  // Kysely passes over a file with no `up`, so projects keep shared code and a list of the migrations beside them.
  const isMigration = ({ id, file }: Entry): boolean =>
    leadingDigits(id) !== undefined || !shared.some((it) => it.file === file);
  return entries.filter(isMigration);
}

async function adapt(exported: Exports, file: CodeFile): Promise<MigrationModule> {
  const { path } = file;
  const { up, down } = upAndDown<(db: unknown) => unknown>(exported, file);
  const config = findConfigFile(CONFIG, dirname(path));
  const { migrations } = config?.code.includes("disableTransactions") ? await config.load() : { migrations: {} };
  const inTransaction = Boolean(exported.transactional ?? !Object(migrations).disableTransactions);

  function step(work: (db: unknown) => unknown): StepFunction {
    return async (db) => {
      const { runKysely } = await import("../libraries/run-kysely.js");
      await runKysely(db, { path, work, inTransaction, plugins: await pluginsOf(config) });
    };
  }
  return { transactional: inTransaction && !commitsEarly(file), apply: step(up), rollback: down && step(down) };
}

/** A plugin such as CamelCasePlugin changes the names in a migration's SQL. */
async function pluginsOf(config: ConfigFile | undefined): Promise<unknown[]> {
  if (!config || !MAY_HAVE_PLUGINS.test(config.code)) return [];
  const { plugins, kysely: instance } = await config.load();
  const made = (value: unknown): unknown => (typeof value === "function" ? value() : value);
  const found: unknown = (await made(plugins)) ?? Object(await made(instance)).getExecutor?.().plugins;
  return Array.isArray(found) ? found : [];
}

/** The names are compared as text, so a date such as 2024-05-01T10:00 has to be followed by one that is written alike. */
function nextVersion(request: NewFileRequest): string {
  const date = /^\d{4}(([-_]\d\d){2}(\D?\d\d){0,3}|\d{4}T\d{4,9}Z?)/.exec(request.existing.at(-1)?.id ?? "")?.[0];
  const digits = [...timestamp(request.now)];
  return (
    date?.replace(/\d/g, () => digits.shift() ?? "0") ?? nextNumber(BY_NUMBER, request) ?? String(request.now.getTime())
  );
}
