import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { findProgram, PASSWORD } from "./servers.js";

async function output(program, args) {
  const options = { encoding: "latin1", maxBuffer: 1 << 28, env: { ...process.env, MYSQL_PWD: PASSWORD } } as const;
  return (await promisify(execFile)(findProgram(program) ?? program, args, options)).stdout;
}

/** mariadb-dump rounds a FLOAT, so those are read apart. */
async function mysqlContents(db) {
  const { hostname, port } = new URL(db.url);
  const server = ["--no-defaults", `--host=${hostname}`, `--port=${port}`, "--user=admin"];
  const flags = ["--routines", "--events", "--hex-blob", "--dump-history", "--skip-comments", "--skip-lock-tables"];
  const parts = [await output("mariadb-dump", [...server, ...flags, db.name])];
  const floats = await db.query(
    `SELECT table_name AS t, column_name AS c FROM information_schema.columns
     WHERE table_schema = DATABASE() AND data_type = 'float' ORDER BY 1, 2`,
  );
  for (const { t, c } of floats)
    parts.push(String(await db.column(`SELECT CAST(${c} AS DOUBLE) FROM ${t} ORDER BY 1`)));
  return parts.join("\n").replaceAll(db.name, "OWN");
}

async function sqliteContents(db) {
  const objects = await db.query("SELECT type, name, sql FROM sqlite_master ORDER BY name");
  const parts = [JSON.stringify([objects, await db.query("PRAGMA user_version")])];
  for (const { name } of objects.filter(({ type }) => type === "table")) {
    const columns = await db.column(`SELECT name FROM pragma_table_info('${name}')`);
    const values = columns.map((it) => `quote("${it}") || hex("${it}")`).join(" || ");
    parts.push(...(await db.column(`SELECT ${values} FROM "${name}"`)));
  }
  return parts.join("\n");
}

/** Every definition and every value of a database as text, read without the code under test. Its own name reads OWN. */
export async function wholeContents(db): Promise<string> {
  if (db.engine === "sqlite") return sqliteContents(db);
  if (db.engine === "mysql") return mysqlContents(db);
  return (await output("pg_dump", [db.url])).replace(/^\\(un)?restrict .*$/gm, "");
}

/** The side databases that restores of a MySQL database have left. Whatever their names, they begin with its own. */
export function sideDatabases(db) {
  return db.column(`SHOW DATABASES LIKE '${db.name}_%'`);
}
