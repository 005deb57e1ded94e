import { basename } from "node:path";
import types from "pg-types";
import type { Db } from "../../migration.js";
import { importLibrary } from "./installed.js";
import { CONNECTIONS, type Sequelize } from "./sequelize-connections.js";
import { type Session, withSession } from "./session.js";
import { sharePool } from "./shared-pool.js";

interface SequelizeClass {
  new (options: object): Sequelize;
  DataTypes: object;
  /** Sequelize 5 calls the methods of Bluebird on the promise of a connection. */
  Promise?: PromiseConstructor;
}

export interface SequelizeRun {
  /** The migration's file. */
  path: string;
  work(queryInterface: unknown, library: unknown): unknown;
  /** The options of the project's config that bear on the SQL which Sequelize writes. */
  settings: object;
}

const DIALECTS: Record<Session["engine"], string> = { postgresql: "postgres", mysql: "mysql", sqlite: "sqlite" };
/** Until it connects, Sequelize uses only the parsers of pg and, in version 5, this method of sqlite3. */
const DRIVER = { types, verbose: () => ({}) };

/** Calls a migration's function with an instance of the project's Sequelize that uses the migration's connection. */
export async function runSequelize(db: Db, { path, work, settings }: SequelizeRun): Promise<void> {
  const { default: Library } = await importLibrary<{ default: SequelizeClass }>("sequelize", path);
  await withSession(db, async (session) => {
    const { version, database } = await session.describeServer();
    const [major, minor = 0, patch = 0] = /\d+(\.\d+)*/.exec(version)?.[0].split(".") ?? [];
    const sequelize = new Library({
      ...settings,
      dialect: DIALECTS[session.engine],
      dialectModule: DRIVER,
      database,
      databaseVersion: `${major}.${minor}.${patch}`,
      logging: false,
    });
    const { connect, prepare } = CONNECTIONS[session.engine];
    const pool = sharePool(session);
    const promises = Library.Promise ?? Promise;
    Object.assign(sequelize.connectionManager, {
      getConnection: () => promises.resolve(connect(pool.acquire(), sequelize)),
      releaseConnection: () => promises.resolve(),
      destroyConnection: () => promises.resolve(),
    });
    await prepare?.(session, sequelize);
    await work(firstArgument(sequelize, { name: basename(path), path, DataTypes: Library.DataTypes }), Library);
    await pool.drain();
  });
}

/**
 * sequelize-cli passes the query interface. Umzug 3 passes `{ context }`, where the project has chosen the query
 * interface, the instance, or an object that holds them. The result answers as each of these would.
 */
function firstArgument(sequelize: Sequelize, extras: object): object {
  const argument: object = new Proxy(sequelize.getQueryInterface(), {
    get(queryInterface, key) {
      if (key in queryInterface) return Reflect.get(queryInterface, key);
      if (key === "context") return argument;
      const value: unknown = Reflect.get(key in extras ? extras : sequelize, key);
      const isMethod = typeof value === "function" && /^[a-z]/.test(String(key));
      return isMethod ? value.bind(sequelize) : value;
    },
  });
  return argument;
}
