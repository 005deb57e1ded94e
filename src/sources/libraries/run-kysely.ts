import type { Db } from "../../migration.js";
import { importLibrary } from "./installed.js";
import { type Session, withSession } from "./session.js";

interface Query {
  sql: string;
  parameters: readonly unknown[];
}

/** The part of a Kysely instance that is used here. */
type Kysely = Record<"transaction" | "connection", () => { execute(work: (db: unknown) => unknown): Promise<unknown> }>;

const DIALECTS = { postgresql: "PostgresDialect", mysql: "MysqlDialect", sqlite: "SqliteDialect" } as const;

type Library = Record<(typeof DIALECTS)[Session["engine"]], new (config: object) => object> & {
  Kysely: new (config: object) => Kysely;
};

export interface KyselyRun {
  /** The migration's file. */
  path: string;
  work(db: unknown): unknown;
  /** False if the transaction is turned off. */
  inTransaction: boolean;
  plugins: readonly unknown[];
}

/** Calls a migration's function with an instance of the project's Kysely that uses the migration's connection. */
export async function runKysely(db: Db, { path, work, inTransaction, plugins }: KyselyRun): Promise<void> {
  const library = await importLibrary<Library>("kysely", path);
  await withSession(db, (session) => {
    const createDriver = (): object => driverOn(session, db.quoteName);
    const dialect = Object.assign(new library[DIALECTS[session.engine]]({}), { createDriver });
    const kysely = new library.Kysely({ dialect, plugins });
    // Kysely's migrator hands over a transaction only on PostgreSQL. Elsewhere a migration may begin its own.
    const scope = inTransaction && session.engine === "postgresql" ? kysely.transaction() : kysely.connection();
    return scope.execute(async (instance) => work(instance));
  });
}

/** Fulfils Kysely's Driver interface. */
function driverOn(session: Session, quoteName: Db["quoteName"]): object {
  async function executeQuery({ sql, parameters }: Query): Promise<object> {
    const { rows, count, insertId, command, returnsRows } = await session.execute(sql, parameters);
    const changesRows = !returnsRows || /^(INSERT|UPDATE|DELETE|MERGE)$/.test(command);
    return {
      rows,
      numAffectedRows: changesRows ? BigInt(count) : undefined,
      insertId: insertId ? BigInt(insertId) : undefined,
    };
  }
  const connection = {
    executeQuery,
    async *streamQuery(query: Query) {
      yield await executeQuery(query);
    },
  };
  const nothing = async (): Promise<void> => {};
  const onSavepoint = (verb: string) => (_connection: unknown, name: string) =>
    session.execute(`${verb} ${quoteName(name)}`);
  return {
    ...{ init: nothing, releaseConnection: nothing, destroy: nothing },
    acquireConnection: async () => connection,
    async beginTransaction(_connection: unknown, { isolationLevel }: { isolationLevel?: string }) {
      const level = isolationLevel && !session.managed ? `SET TRANSACTION ISOLATION LEVEL ${isolationLevel}` : "";
      const statements = { postgresql: `BEGIN; ${level}`, mysql: `${level}; BEGIN`, sqlite: "BEGIN" };
      await session.execute(statements[session.engine]);
    },
    commitTransaction: () => session.execute("COMMIT"),
    rollbackTransaction: () => session.execute("ROLLBACK"),
    savepoint: onSavepoint("SAVEPOINT"),
    rollbackToSavepoint: onSavepoint("ROLLBACK TO SAVEPOINT"),
    releaseSavepoint: onSavepoint("RELEASE SAVEPOINT"),
  };
}
