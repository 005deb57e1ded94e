// The database ends with the process, so this prints what is in it.
import Sqlite from "better-sqlite3";
import { apply } from "slinky-migrate";

const database = new Sqlite(":memory:");
database.exec("CREATE TABLE t (v TEXT)");
await apply({ database, sources: ["migrations"] });
console.log(...database.prepare("SELECT count(*), (SELECT count(*) FROM _yoyo_migration) FROM t").raw().get());
