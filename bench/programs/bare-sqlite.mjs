// The least that a Node program can do: no lock, no checksums, a savepoint for each migration, and one commit.
import { readdirSync, readFileSync } from "node:fs";
import Sqlite from "better-sqlite3";

const database = new Sqlite(process.argv[2].replace("sqlite:///", ""));
database.exec("BEGIN; CREATE TABLE bare_history (name TEXT PRIMARY KEY)");
for (const name of readdirSync("migrations").sort()) {
  const text = readFileSync(`migrations/${name}`, "utf8");
  database.exec(`SAVEPOINT one; ${text} INSERT INTO bare_history VALUES ('${name}'); RELEASE one`);
}
database.exec("COMMIT");
