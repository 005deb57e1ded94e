import { execFileSync, spawnSync } from "node:child_process";
import { copyFileSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { apply, generate, MigrateError, rollback, schema } from "../../../../src/index.js";

/** Two schemas as SQL, and statements that fill the first with rows. */
export interface Case {
  before: string;
  after: string;
  rows?: string;
  renames?: Record<string, string>;
  /** Statements whose output must be the same on two equal schemas. They stand in for a comparison of the stored SQL. */
  probe?: string;
}

export function shell(file: string, sql: string) {
  return execFileSync("sqlite3", ["-bail", file], { input: sql, encoding: "utf8", stdio: "pipe" });
}

const OURS =
  "name NOT GLOB 'sqlite_*' AND name NOT GLOB '_yoyo_*' AND name NOT GLOB '_migrate_*' AND name <> 'yoyo_lock'";
const TABLES = `WITH t AS MATERIALIZED (SELECT name, type, wr, strict FROM pragma_table_list WHERE schema = 'main' AND ${OURS})`;
const PRAGMAS = `
  ${TABLES} SELECT * FROM t ORDER BY 1;
  ${TABLES} SELECT t.name, cid, c.name, upper(c.type), "notnull", pk, hidden FROM t, pragma_table_xinfo(t.name) c WHERE t.type <> 'view' ORDER BY 1, 2;
  ${TABLES} SELECT t.name, iif(origin = 'c', i.name, origin), "unique", partial, group_concat(c.name || coll || "desc")
    FROM t, pragma_index_list(t.name) i, pragma_index_xinfo(i.name) c WHERE c.key GROUP BY i.name ORDER BY 1, 2, 5;
  ${TABLES} SELECT t.name, "from", lower("table"), on_update, on_delete FROM t, pragma_foreign_key_list(t.name) ORDER BY 1, 2, 3;`;

/** What the shell says of a schema. The stored SQL is compared without its comments, spaces and quotes. */
function structureOf(file: string, probe: string | undefined) {
  if (probe !== undefined) {
    // A run writes a "string" as 'string', and the error of a CHECK quotes its text.
    copyFileSync(file, `${file}.probed`);
    const input = `PRAGMA foreign_keys = ON;\n${probe.replaceAll("; ", ";\n")};`;
    return (
      shell(file, PRAGMAS) +
      spawnSync("sqlite3", ["-header", `${file}.probed`], { input })
        .output.join()
        .replaceAll('"', "'")
    );
  }
  const stored = `SELECT sql FROM sqlite_master WHERE ${OURS} ORDER BY type, tbl_name, iif(type = 'trigger', rowid, name);`;
  const text = shell(file, PRAGMAS + stored).replace(/CREATE TABLE '(\w+)'/g, "CREATE TABLE $1");
  return text.replace(/--.*|\/\*.*?\*\/|[ \t\r\n"`[\]]/g, "");
}

const quoted = (name: string) => `"${name.replaceAll('"', '""')}"`;

/** The stored columns of each table, as SQL. A rowid that no column names is among them. */
function columnsOf(file: string) {
  const query = `${TABLES} SELECT t.name AS tbl, c.name, t.wr OR (c.pk AND upper(c.type) = 'INTEGER') AS keyed
    FROM t, pragma_table_xinfo(t.name) c WHERE t.type IN ('table', 'virtual') AND hidden = 0;`;
  const rows: { tbl: string; name: string; keyed: number }[] = JSON.parse(shell(file, `.mode json\n${query}`) || "[]");
  const tables = new Map<string, string[]>();
  for (const { tbl, name } of rows) {
    const rowid = rows.some((it) => it.tbl === tbl && it.keyed) ? [] : ["_rowid_"];
    tables.set(tbl, [...(tables.get(tbl) ?? rowid), name]);
  }
  return tables;
}

/** Makes the query for every value that both schemas have a place for, except where `losses` says that it may change. */
function keptValues(start: string, target: string, losses: string[]) {
  const later = columnsOf(target);
  const isAnnounced = (subject: string) => losses.some((it) => it.includes(` ${subject} `));
  const queries = [...columnsOf(start)].flatMap(([table, columns]) => {
    if (!later.has(table) || isAnnounced(`table ${table} keeps`) || isAnnounced(`table ${table} no longer`)) return [];
    const kept = columns.filter((it) => later.get(table)?.includes(it) && !isAnnounced(`${table}.${it}`));
    const values = ["'row'", ...kept.map((it) => `quote(t.${quoted(it)})`)].join(" || ',' || ");
    return `SELECT ${values} FROM ${quoted(table)} t ORDER BY 1;`;
  });
  return queries.join("\n");
}

/**
 * Generates the migration between two schemas in the empty folder `root`, and applies it and rolls it back on a database
 * that has rows, with foreign keys on. Only the sqlite3 shell says whether the schemas and the rows are right.
 */
export async function judge(root: string, { before, after, rows = "", renames, probe }: Case) {
  const [start, target, live, printed] = ["start", "target", "live", "printed"].map((it) => join(root, `${it}.db`));
  mkdirSync(join(root, "migrations"), { recursive: true });
  writeFileSync(join(root, "migrations/0001.start.sql"), before);
  writeFileSync(join(root, "target.sql"), after);
  const project = { cwd: root, config: false as const, sources: ["migrations"], database: `sqlite:///${live}` };
  const options = { ...project, onConnect: "PRAGMA foreign_keys = ON" };
  shell(start, before);
  shell(target, after);
  const [first, wanted] = [structureOf(start, probe), structureOf(target, probe)];
  await apply(options);
  shell(live, rows);
  const result = await generate({ ...options, to: "target.sql", renames, allowDestructive: true }).catch((it) => it);
  if (result instanceof MigrateError) return { verdict: "refused", reason: result.message };
  if (result instanceof Error) throw result;
  const query = keptValues(start, target, result.losses);
  const values = shell(live, query);
  const wrong = (reason: string, ...sides: string[]) => ({ verdict: "wrong", reason, sides });
  const stops: string[] = [];
  for (const [run, expected] of [
    [apply, wanted],
    [rollback, first],
  ] as const) {
    if (run === rollback && result.migrations.length === 0) break;
    const dump = () => shell(live, ".dump").replace(/^INSERT INTO (_yoyo|_migrate|yoyo).*\n/gm, "");
    const untouched = dump();
    const failure = await run(options).then(
      () => undefined,
      (error: Error) => error.message,
    );
    if (failure !== undefined) {
      // Rows that do not fit the other schema stop the migration, which must then leave everything as it was.
      if (dump() !== untouched) return wrong(`a failed ${run.name} changed the database: ${failure}`);
      stops.push(`${run.name}: ${failure.split("\n")[1]}`);
      break;
    }
    if (structureOf(live, probe) !== expected)
      return wrong(`the schema after ${run.name}`, structureOf(live, probe), expected);
    if (shell(live, query) !== values) return wrong(`the rows after ${run.name}`, shell(live, query), values);
    if (shell(live, "PRAGMA integrity_check;") !== "ok\n") return wrong(`the integrity after ${run.name}`);
  }
  await apply(options).catch(() => undefined);
  shell(printed, (await schema(options)).sql);
  if (structureOf(printed, probe) !== wanted) return wrong("the printed schema", structureOf(printed, probe), wanted);
  return stops.length > 0 ? { verdict: "stopped by rows", reason: stops.join() } : { verdict: "right" };
}
