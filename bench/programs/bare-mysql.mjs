// The least that a Node program can do with progress for each statement: no lock, no checksums, one history table, and
// one round trip for each migration.
import { readdirSync, readFileSync } from "node:fs";
import mysql from "mysql2/promise";

const connection = await mysql.createConnection({ uri: process.argv[2], multipleStatements: true });
await connection.query("CREATE TABLE bare_history (name VARCHAR(80) PRIMARY KEY, done INT)");
for (const name of readdirSync("migrations").sort()) {
  const [table, index, row] = readFileSync(`migrations/${name}`, "utf8").split(";");
  const done = (count) => `REPLACE INTO bare_history VALUES ('${name}', ${count})`;
  await connection.query([done(0), table, done(1), index, done(2), "BEGIN", row, done(3), "COMMIT"].join(";"));
}
await connection.end();
