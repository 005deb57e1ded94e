import type { Backend } from "../../../src/engine/backend.js";
import { messageOf, reasonOf } from "../../../src/errors.js";
import type { Row } from "../../../src/migration.js";
import { plural, printable } from "../../../src/text/phrases.js";
import { dialect } from "../dialect.js";
import type { ExactColumn } from "./exact-columns.js";
import { grantStatement, missingPrivileges } from "./grants.js";
import type { TargetDatabase } from "./target.js";

const { quoteName } = dialect;

/** A way in which the dump programs change values. */
interface Loss {
  /** SQL that picks the rows of information_schema.columns that are at risk. */
  columns: string;
  /** SQL that is true of a value that would not come back as it is. */
  affects(column: string, characterSet: string): string;
  reason: string;
}

const changedBy = (column: string, characterSet: string, via: string): string =>
  `HEX(${column}) <> HEX(CONVERT(CONVERT(${column} USING ${via}) USING ${characterSet}))`;

const LOSSES: Loss[] = [
  {
    columns: "data_type = 'float' AND column_type NOT LIKE '%,%'",
    affects: (column) => `${column} <> CAST(CAST(${column} AS CHAR) AS FLOAT)`,
    reason: "the server writes only 6 digits of a FLOAT. A DOUBLE column is dumped exactly",
  },
  {
    // On MariaDB, the dump is given the true list.
    columns: "data_type IN ('enum', 'set') AND column_type LIKE '%?%' AND VERSION() NOT LIKE '%MariaDB%'",
    affects: (column, characterSet) => changedBy(`CONCAT(${column})`, characterSet, "utf8"),
    reason: "the server writes a question mark for each emoji or other 4-byte character in the list of an ENUM or SET",
  },
  {
    columns: "character_set_name NOT LIKE 'utf%' AND character_set_name NOT IN ('latin1', 'binary')",
    affects: (column, characterSet) => changedBy(`CONCAT(${column})`, characterSet, "utf8mb4"),
    reason: "those bytes do not survive the conversion to Unicode and back",
  },
];

async function changedValues(
  backend: Backend,
  { location }: TargetDatabase,
  versioned: readonly string[],
): Promise<string[]> {
  const select = async (sql: string): Promise<Row[]> => (await backend.query(sql, { signal: location.signal })).rows;
  const tables = await select(
    "SELECT table_name AS name FROM information_schema.tables WHERE table_schema = DATABASE() AND table_type <> 'VIEW'",
  );
  const found: string[] = [];
  for (const { columns, affects, reason } of LOSSES) {
    const atRisk = await select(
      `SELECT table_name AS tbl, column_name AS col, character_set_name AS charset FROM information_schema.columns
       WHERE table_schema = DATABASE() AND extra NOT REGEXP '(VIRTUAL|STORED) GENERATED' AND ${columns}
       ORDER BY ordinal_position`,
    );
    for (const table of tables.map(({ name }) => String(name))) {
      const own = atRisk.filter(({ tbl }) => tbl === table);
      if (own.length === 0) continue;
      const label = ({ col }: Row): string => printable(`${table}.${col}`);
      const sums = own.map(
        ({ col, charset }, n) => `SUM(${affects(quoteName(String(col)), String(charset))}) AS n${n}`,
      );
      const from = `${quoteName(table)}${versioned.includes(table) ? " FOR SYSTEM_TIME ALL" : ""}`;
      try {
        const [counts = {}] = await select(`SELECT ${sums.join(", ")} FROM ${from}`);
        for (const [n, column] of own.entries()) {
          const count = Number(counts[`n${n}`]);
          if (count > 0)
            found.push(`The dump does not keep ${plural(count, "value")} of ${label(column)} exactly: ${reason}.`);
        }
      } catch (error) {
        if (reasonOf(error)) throw error;
        found.push(`The dump may not keep ${own.map(label).join(", ")} exactly. The check failed: ${messageOf(error)}`);
      }
    }
  }
  return found;
}

async function hiddenObjects(backend: Backend, target: TargetDatabase): Promise<string[]> {
  const { name } = target;
  const missing = await missingPrivileges(backend, target, name, ["SELECT", "TRIGGER", "EXECUTE", "ALTER ROUTINE"]);
  const readsServer = (await missingPrivileges(backend, target, undefined, ["SELECT"])).length === 0;
  const seesRoutines = readsServer || !missing.includes("EXECUTE") || !missing.includes("ALTER ROUTINE");
  const hidden = Object.entries({
    SELECT: "tables",
    TRIGGER: "triggers",
    ...(!seesRoutines && { EXECUTE: "routines" }),
  });
  return hidden
    .filter(([privilege]) => missing.includes(privilege))
    .map(([privilege, kind]) => {
      const grant = grantStatement(target, [privilege], name);
      return `The dump lacks any ${kind} that are hidden from ${target.account}. To make all of them visible, run: ${grant}`;
    });
}

/** MariaDB leaves REF_SYSTEM_ID out of a table's definition. */
async function referenceSystems(backend: Backend, { isMariaDb }: TargetDatabase): Promise<string[]> {
  if (!isMariaDb) return [];
  const { rows } = await backend.query(
    `SELECT CONCAT(g_table_name, '.', g_geometry_column) AS name, srid AS id FROM information_schema.geometry_columns
     WHERE g_table_schema = DATABASE() AND srid <> 0`,
  );
  return rows.map(
    ({ name, id }) => `The dump does not keep REF_SYSTEM_ID = ${id} of the column ${printable(String(name))}.`,
  );
}

/** The system-versioned tables of MariaDB, and whether a dump can hold their earlier row versions. */
export interface Versioning {
  tables: string[];
  /** The reason why a dump cannot hold the earlier row versions, if it cannot. */
  obstacle: string | undefined;
}

export async function versioningOf(backend: Backend, clientKeepsHistory: () => Promise<boolean>): Promise<Versioning> {
  const any = async (sql: string): Promise<boolean> => (await backend.query(sql)).rows.length > 0;
  const { rows } = await backend.query(
    `SELECT table_name AS name FROM information_schema.tables
     WHERE table_schema = DATABASE() AND table_type = 'SYSTEM VERSIONED' ORDER BY 1`,
  );
  const tables = rows.map(({ name }) => String(name));
  if (tables.length === 0) return { tables, obstacle: undefined };
  if (!(await any("SHOW VARIABLES LIKE 'system_versioning_insert_history'")) || !(await clientKeepsHistory()))
    return { tables, obstacle: "that needs a server and a mariadb-dump of release 10.11 or later" };
  const byTransaction = await any(
    `SELECT 1 FROM information_schema.columns
     WHERE table_schema = DATABASE() AND generation_expression = 'ROW START' AND data_type = 'bigint'`,
  );
  return {
    tables,
    obstacle: byTransaction ? "mariadb-dump cannot dump them if a table is versioned by transaction id" : undefined,
  };
}

/** Resolves to a sentence for each thing that a dump of the database would not keep. */
export async function lossesOf(
  backend: Backend,
  target: TargetDatabase,
  { tables, obstacle }: Versioning,
  exact: readonly ExactColumn[],
): Promise<string[]> {
  const history = `The dump does not keep the earlier row versions of ${printable(tables.join(", "))}: ${obstacle}.`;
  return [
    ...(obstacle ? [history] : []),
    ...(await changedValues(backend, target, obstacle ? [] : tables)),
    ...exact.flatMap(({ table, column, failure }) =>
      failure
        ? `The dump may not keep the definition of ${printable(`${table}.${column}`)} exactly. The check failed: ${failure}`
        : [],
    ),
    ...(await referenceSystems(backend, target)),
    ...(await hiddenObjects(backend, target)),
  ];
}
