import mysql from "mysql2/promise";
import { expect } from "vitest";
import { cleanUp } from "./clean-up.js";
import type { TestDatabase } from "./engines.js";

/** Holds a run of the crash test inside one statement, for as long as the test likes. */
interface Gate {
  /** Resolves once the statement is waiting. */
  reached(): Promise<void>;
  open(): Promise<unknown>;
}

/** On MySQL, `effect` is the table whose creation waits. Elsewhere it is the row whose insertion into `ledger` waits. */
export function gateAt(db: TestDatabase, effect: string): Promise<Gate> {
  return { sqlite, postgres, mysql: mariadb }[db.engine](db, effect);
}

async function sqlite(db: TestDatabase, effect: string): Promise<Gate> {
  await db.query("CREATE VIEW endless AS WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i FROM n) SELECT i FROM n");
  await db.query(
    `CREATE TRIGGER gate BEFORE INSERT ON ledger WHEN NEW.effect = '${effect}' BEGIN SELECT max(i) FROM endless; END`,
  );
  // SQLite cannot be asked what another process runs, so the caller has to see the command announce the statement.
  return { reached: async () => {}, open: () => db.query("DROP TRIGGER gate") };
}

/** The gate is a row and not a lock, so that it stays shut while sessions are ended. */
async function postgres(db: TestDatabase, effect: string): Promise<Gate> {
  await db.query(`INSERT INTO ledger VALUES ('shut');
    CREATE FUNCTION gate() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
      WHILE EXISTS (SELECT FROM ledger WHERE effect = 'shut') LOOP PERFORM pg_sleep(0.02); END LOOP;
      RETURN NEW;
    END $$;
    CREATE TRIGGER gate BEFORE INSERT ON ledger FOR EACH ROW WHEN (NEW.effect = '${effect}') EXECUTE FUNCTION gate()`);
  const waiting = "SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'PgSleep'";
  return {
    reached: () => expect.poll(() => db.column(waiting)).toHaveLength(1),
    open: () => db.query("DELETE FROM ledger WHERE effect = 'shut'"),
  };
}

/** The lock's holder is in no database, so that it is not among the sessions that a test ends. */
async function mariadb(db: TestDatabase, table: string): Promise<Gate> {
  const holder = await mysql.createConnection(db.url.slice(0, -db.name.length));
  // The test may kill the server.
  holder.on("error", () => {});
  cleanUp(() => holder.destroy());
  await holder.query(`BACKUP LOCK ${db.name}.${table}`);
  const waiting = `SELECT 1 FROM information_schema.processlist
    WHERE db = DATABASE() AND state = 'Waiting for table metadata lock' AND info LIKE '%${table}%'`;
  return { reached: () => expect.poll(() => db.column(waiting)).toHaveLength(1), open: async () => holder.destroy() };
}
