// The least that a Node program can do: no lock, no checksums, one round trip a migration, and one flush at the end.
import { readdirSync, readFileSync } from "node:fs";
import postgres from "postgres";

const sql = postgres(process.argv[2], { max: 1, onnotice() {} });
await sql`CREATE TABLE IF NOT EXISTS bare_history (name TEXT PRIMARY KEY)`;
const applied = new Set((await sql`SELECT name FROM bare_history`.values()).flat());
const pending = readdirSync("migrations").filter((name) => !applied.has(name));
for (const [index, name] of pending.sort().entries()) {
  const flush = `SET LOCAL synchronous_commit = ${index === pending.length - 1 ? "on" : "off"}`;
  const text = readFileSync(`migrations/${name}`, "utf8");
  await sql.unsafe(`BEGIN; ${flush}; ${text} INSERT INTO bare_history VALUES ('${name}'); COMMIT`);
}
await sql.end();
