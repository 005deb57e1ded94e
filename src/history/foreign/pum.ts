import { win32 } from "node:path";
import { isLongDecimal, parseDecimal } from "../../config/decimal.js";
import { type ParameterValue, PUM_VERSION, type PumModule } from "../../config/module.js";
import { MigrateError } from "../../errors.js";
import type { Migration } from "../../migration.js";
import type { Release } from "../../sources/folders/pum-releases.js";
import { sha256 } from "../../text/checksum.js";
import { compareVersions, parseVersion } from "../../text/version.js";
import { refuseHidden } from "../hidden.js";
import type { History } from "../history.js";
import { appendLog } from "../log.js";
import type { Mirror, MirroredVersion } from "../mirror.js";
import { readModuleState, saveModuleState } from "../module-state.js";
import type { HistoryTables } from "../tables.js";
import type { HistoryWriter, WriteGuard } from "../write.js";

const TABLE = "pum_migrations";
const TABLE_VERSION = 3;

/** A PUM module, with the versions that its sources hold. */
interface Module extends PumModule {
  releases: readonly Release[];
}

const sameVersion = (a: string, b: string): boolean => compareVersions(a, b) === 0;

/** Reads `pum_migrations`, the table in which PUM records a module's versions. */
export async function readPumMirror(tables: HistoryTables, module: Module, history: History): Promise<Mirror> {
  const versions = await readVersions(tables, module);
  const adopted = appliedByPum(module, versions, history);
  return {
    tool: "PUM",
    table: TABLE,
    versions,
    adopted,
    takeOver: () => takeOver(tables, { versions, adopted }),
    follow: (writer, guard) => follow(writer, tables, module, history, guard),
    create: () => createTable(tables),
    addBaseline: (version) => addVersion(tables, module, version, []),
    drop: () => dropTable(tables),
    otherSchemas: () => otherSchemas(tables),
  };
}

/** The oldest version comes first. Only an engine with schemas has the table. */
async function readVersions(
  { backend, select }: HistoryTables,
  { name, decimals }: Module,
): Promise<MirroredVersion[]> {
  if (!backend.schema || !(await backend.columns([TABLE])).has(TABLE)) return [];
  await refuseHidden(backend, [backend.table(TABLE)]);
  // PUM's times are those of the server's zone.
  const stamp = backend.dialect.timestampText("(date_installed::timestamptz AT TIME ZONE 'UTC')");
  const rows = await select(`SELECT to_jsonb(t)::text AS json, ${stamp} AS stamp FROM ${backend.table(TABLE)} t`);
  const fail = (problem: string): MigrateError =>
    new MigrateError("MODULE_STATE", `${backend.schema?.name}.${TABLE} ${problem}`);
  return rows
    .map(({ json, stamp: time }): MirroredVersion => {
      const row: Record<string, unknown> = JSON.parse(String(json));
      if ((row.module ?? name) !== name)
        throw fail(`belongs to the module "${row.module}", but the config is for the module "${name}".`);
      const version = parseVersion(String(row.version));
      if (!version) throw fail(`has the version "${row.version}", which is not made of numbers.`);
      return {
        version,
        stamp: String(time),
        // PUM may have run on Windows.
        files: [row.changelog_files ?? []].flat().map((path) => win32.basename(String(path))),
        parameters: { ...Object(row.parameters ?? {}), ...exactDecimals(String(json), decimals) },
        betaTesting: row.beta_testing === true,
      };
    })
    .sort((a, b) => compareVersions(a.version, b.version));
}

/** `JSON.parse` rounds a long number, so this reads the row's JSON again with each number in quotes. */
function exactDecimals(json: string, names: readonly string[]): Record<string, ParameterValue> {
  if (names.length === 0) return {};
  const quoted = json.replace(/"(?:[^"\\]|\\.)*"|(-?\d[\d.]*)/g, (token, number?: string) =>
    number ? `"${number}"` : token,
  );
  const values = Object.entries(Object(JSON.parse(quoted).parameters ?? {}));
  return Object.fromEntries(
    values.flatMap(([name, text]) => {
      const value = names.includes(name) ? parseDecimal(String(text)) : undefined;
      return value === undefined ? [] : [[name, value]];
    }),
  );
}

/** To PUM a decimal is a JSON number, however long it is. */
function parametersJson(parameters: Record<string, ParameterValue>, { decimals }: Module): string {
  const members = Object.entries(parameters).map(
    ([name, value]) =>
      `${JSON.stringify(name)}:${decimals.includes(name) && isLongDecimal(value) ? value : JSON.stringify(value)}`,
  );
  return `{${members.join(",")}}`;
}

/**
 * The migrations that PUM has applied and `history` lacks, each with the row that says so. To PUM a version is all
 * or nothing, so one of which `history` has a part is left to `history`.
 */
function appliedByPum(
  { releases }: Module,
  rows: readonly MirroredVersion[],
  { applied, partial }: History,
): Mirror["adopted"] {
  const releaseOf = ({ version }: MirroredVersion): Release | undefined =>
    releases.find((release) => sameVersion(release.version, version));
  // A baseline is a row without files, and it stands for every version up to its own.
  const baseline =
    applied.size > 0 ? undefined : rows.findLast((row) => row.files.length === 0 && !releaseOf(row)?.appOnly);
  return releases.flatMap((release) => {
    const covered = baseline && compareVersions(release.version, baseline.version) <= 0 ? baseline : undefined;
    const row = rows.find(({ version }) => sameVersion(release.version, version)) ?? covered;
    const known = release.migrations.some(({ id }) => applied.has(id) || partial.has(id));
    return row && !known ? release.migrations.map((migration) => ({ migration, row })) : [];
  });
}

async function takeOver(
  tables: HistoryTables,
  { versions, adopted }: Pick<Mirror, "versions" | "adopted">,
): Promise<void> {
  if (adopted.length === 0) return;
  await tables.transaction(async () => {
    for (const {
      migration: { id },
      row,
    } of adopted) {
      await tables.insert("migration", { migration_hash: sha256(id), migration_id: id, applied_at_utc: row.stamp });
      await appendLog(tables, { id, operation: "mark", comment: `taken over from ${TABLE}` });
    }
    await saveModuleState(tables, {
      parameters: { ...(await readModuleState(tables)).parameters, ...versions.at(-1)?.parameters },
    });
  });
}

function follow(
  writer: HistoryWriter,
  tables: HistoryTables,
  module: Module,
  history: History,
  guard: WriteGuard,
): HistoryWriter {
  const { backend, literal } = tables;
  if (!backend.schema) return writer;
  const applied = new Set(history.applied.keys());
  const releases = new Map(module.releases.flatMap((release) => release.migrations.map(({ id }) => [id, release])));
  return {
    ...writer,
    async changeParameters(state) {
      await writer.changeParameters(state);
      // PUM goes on with the values of the last row, and a rollback can make any row the last.
      const values = literal(parametersJson(state.parameters ?? {}, module));
      await guard(async () => void (await backend.query(`UPDATE ${backend.table(TABLE)} SET parameters = ${values}`)));
    },
    async add(migration, operation, rollback) {
      await writer.add(migration, operation, rollback);
      applied.add(migration.id);
      const release = releases.get(migration.id);
      if (!release?.migrations.every(({ id }) => applied.has(id))) return;
      const ran = operation === "apply" && !release.appOnly ? release.migrations : [];
      await guard(() => addVersion(tables, module, release.version, ran));
    },
    async remove(id, operation) {
      await writer.remove(id, operation);
      applied.delete(id);
      const version = releases.get(id)?.version ?? parseVersion(id.replace(/\/.*/s, ""));
      if (version === undefined) return;
      await guard(async () => {
        // A later baseline, too, would say that this version is applied.
        for (const row of await readVersions(tables, module)) {
          const isBare = row.files.length === 0 && !module.releases.some((it) => sameVersion(it.version, row.version));
          const order = compareVersions(row.version, version);
          if (order === 0 || (order > 0 && isBare))
            await backend.query(`DELETE FROM ${backend.table(TABLE)} WHERE version = ${literal(row.version)}`);
        }
      });
    },
  };
}

/** The table has the columns and the comment that PUM gives it. */
async function createTable({ backend, literal }: HistoryTables): Promise<void> {
  if (!backend.schema || (await backend.columns([TABLE])).has(TABLE)) return;
  await backend.query(
    `CREATE TABLE ${backend.table(TABLE)} (
       id uuid DEFAULT gen_random_uuid() PRIMARY KEY, date_installed timestamp NOT NULL DEFAULT now(),
       module varchar(50) NOT NULL, version varchar(50) NOT NULL, beta_testing boolean NOT NULL DEFAULT false,
       changelog_files text[], parameters jsonb, migration_table_version integer NOT NULL DEFAULT ${TABLE_VERSION},
       pum_version varchar(50) NOT NULL DEFAULT ${literal(PUM_VERSION)})`,
  );
  await backend.query(`COMMENT ON TABLE ${backend.table(TABLE)} IS 'migration_table_version: ${TABLE_VERSION}'`);
}

/** The row leaves to their defaults the columns that an older table lacks, or has with another type. */
async function addVersion(
  tables: HistoryTables,
  module: Module,
  version: string,
  ran: readonly Migration[],
): Promise<void> {
  const { backend, literal } = tables;
  if (!backend.schema) return;
  await createTable(tables);
  if ((await readVersions(tables, module)).some((row) => sameVersion(row.version, version))) return;
  const { parameters = {}, betaTesting = false } = await readModuleState(tables);
  await backend.query(
    `INSERT INTO ${backend.table(TABLE)} (module, version, beta_testing, changelog_files, parameters)
     VALUES (${literal(module.name)}, ${literal(version)}, ${betaTesting},
       ARRAY[${ran.map(({ name }) => literal(name)).join(", ")}]::text[], ${literal(parametersJson(parameters, module))})`,
  );
}

async function dropTable({ backend }: HistoryTables): Promise<void> {
  if (backend.schema) await backend.query(`DROP TABLE IF EXISTS ${backend.table(TABLE)}`);
}

async function otherSchemas({ backend, literal, select }: HistoryTables): Promise<string[]> {
  if (!backend.schema) return [];
  const rows = await select(
    `SELECT schemaname AS name FROM pg_catalog.pg_tables
     WHERE tablename = '${TABLE}' AND schemaname <> ${literal(backend.schema.name)} ORDER BY 1`,
  );
  return rows.map(({ name }) => String(name));
}
