import { basename, dirname } from "node:path";
import type { Migration, MigrationModule, StepFunction } from "../../migration.js";
import { byCodePoint } from "../../text/code-point-order.js";
import { nextIdByName } from "../layouts/new-file.js";
import { type CodeFile, claimCode, commitsEarly, type Exports, upAndDown } from "../libraries/claim.js";
import { type ConfigFile, findConfigFile } from "../libraries/config-file.js";
import { type CodeTemplate, newCodeFile } from "../libraries/new-code-file.js";
import type { ToolFormat } from "./format.js";
import { oneRowEach } from "./history-rows.js";

const SIGNS = /["']knex["']|\bknex\s*(\.\s*(schema|raw)\b|\(\s*["'`])|\bup\b[^(\n]*\(\s*knex\b|\bknex\s*=>/;
/** The settings of a knexfile that change the SQL which a migration sends, or the rows which it gets. */
const SETTINGS = ["wrapIdentifier", "postProcessResponse", "useNullAsDefault", "userParams", "searchPath"];
const MAY_HAVE_SETTINGS = /wrapIdentifier|postProcessResponse|userParams|searchPath|SnakeCaseMappers|stringcase/i;
const TEMPLATE: CodeTemplate = { parameter: "knex", type: "Knex", from: "knex" };

/** The format of Knex: code that exports `up(knex)` and `down(knex)`, in the order of the names. */
export const knex: ToolFormat<"knex"> = {
  name: "knex",
  claim: (listing, stated) =>
    claimCode(listing, stated, { name: "knex", packages: ["knex"], signs: SIGNS, adapt, modelsConnect: true }),
  orderAcrossSources,
  // Knex knows a migration by its whole name, and runs no SQL file.
  versionOf: () => undefined,
  table: { name: "knex_migrations", columns: ["name"] },
  otherTables: [{ name: "knex_migrations_lock", columns: ["is_locked"], auxiliary: true }],
  history: {
    needs: ["id", "name", "batch"],
    select: "name AS id",
    orderBy: "t.id",
    // The table has the name of the file that ran, which may have been compiled from the one that is here.
    read: (rows) => oneRowEach(rows.map(({ id }) => ({ id: String(id).replace(/\.[cm]?[jt]s$/, "") }))),
    keyOf: ({ id }) => id,
  },
  newFile: (request) => newCodeFile(nextIdByName(request), request, TEMPLATE),
};

/** Folders under different knexfiles are separate projects. */
function orderAcrossSources(migrations: readonly Migration[]): Migration[] | undefined {
  const folders = new Set(migrations.flatMap(({ files }) => (files ? dirname(files.path) : [])));
  const [knexfile, ...others] = new Set([...folders].map((folder) => findConfigFile(["knexfile"], folder)));
  if (others.length > 0) return undefined;
  if (/\bsortDirsSeparately["']?\s*:\s*true\b/.test(knexfile?.code ?? "")) return [...migrations];
  return migrations.toSorted((a, b) => byCodePoint(basename(a.name), basename(b.name)));
}

async function adapt(exported: Exports, file: CodeFile): Promise<MigrationModule> {
  const { path } = file;
  const { up, down } = upAndDown<(knex: unknown) => unknown>(exported, file);
  const knexfile = findConfigFile(["knexfile"], dirname(path));
  const named = [...(knexfile?.code.matchAll(/\b(?:client|dialect)["']?\s*:\s*["'`]([\w-]+)/g) ?? [])];
  const clients = named.map(([, client = ""]) => client);
  const { migrations } = await environmentOf(knexfile, /disableTransactions/);
  const own: unknown = exported.transactional ?? Object(exported.config).transaction;
  const inTransaction = typeof own === "boolean" ? own : !Object(migrations).disableTransactions;

  function step(work: (knex: unknown) => unknown): StepFunction {
    return async (db) => {
      const config = await environmentOf(knexfile, MAY_HAVE_SETTINGS);
      const settings = Object.fromEntries(Object.entries(config).filter(([key]) => SETTINGS.includes(key)));
      const { runKnex } = await import("../libraries/run-knex.js");
      await runKnex(db, { path, work, inTransaction, clients, settings });
    };
  }
  return { transactional: inTransaction && !commitsEarly(file), apply: step(up), rollback: down && step(down) };
}

/**
 * Picks the config that the knex command would use. A knexfile often needs secrets to load, so it is run only if its
 * text shows a setting that is `wanted`.
 */
async function environmentOf(knexfile: ConfigFile | undefined, wanted: RegExp): Promise<Exports> {
  if (!knexfile || !wanted.test(knexfile.code)) return {};
  const config = await knexfile.load();
  return Object(config[process.env.NODE_ENV || "development"] ?? config);
}
