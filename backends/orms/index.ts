import { hasMembers } from "../has-members.js";
import type { Loan, Orm } from "./orm.js";

interface Drizzle {
  $client?: object;
  /** Releases without `$client` have the handle only here. A proxy's is a mere callback. */
  session?: { client?: object };
  /** `withReplicas` keeps the instance that writes here. */
  $primary?: Drizzle;
}

const drizzle: Orm = {
  name: "Drizzle",
  recognises: (instance) => hasMembers(instance, "$primary") || isEntity(instance),
  reach(instance: Drizzle) {
    const { $client, session } = instance.$primary ?? instance;
    const isTransaction = hasMembers(instance, "rollback");
    const isCallback = typeof session?.client === "function" && !hasMembers(session.client, "unsafe");
    const handle = $client ?? (isTransaction || isCallback ? undefined : session?.client);
    return handle ? { handle } : { advice: "Pass the pool or the client that you gave to drizzle()." };
  },
};

function isEntity({ constructor: type }: object): boolean {
  return Symbol.for("drizzle:entityKind") in Object(type);
}

interface Knex {
  client: {
    driverName: string;
    /** A pool that the application has supplied has none of these members. */
    pool?: { max?: number; numUsed?(): number; numPendingAcquires?(): number };
    acquireConnection(): Promise<object>;
    releaseConnection(connection: object): unknown;
  };
}

const knex: Orm = {
  name: "Knex",
  recognises: (instance) =>
    hasMembers(instance, "raw") && hasMembers((instance as Partial<Knex>).client, "acquireConnection"),
  reach: ({ client }: Knex) => ({
    lender: {
      driver: client.driverName,
      size: client.pool?.max,
      hasSpare: () =>
        (client.pool?.numUsed?.() ?? 0) + (client.pool?.numPendingAcquires?.() ?? 0) < (client.pool?.max ?? 0),
      async lend() {
        const connection = await client.acquireConnection();
        function giveBack(broken: boolean): unknown {
          // Knex's own error handlers set this mark, and its pool then discards the connection.
          if (broken) Object.assign(connection, { __knex__disposed: "The connection was lost in a migration." });
          return client.releaseConnection(connection);
        }
        return { connection, giveBack };
      },
    },
  }),
};

const kysely: Orm = {
  name: "Kysely",
  recognises: (instance) => hasMembers(instance, "selectFrom", "getExecutor"),
  // Kysely keeps the pool and each connection in private fields.
  reach: () => ({ advice: "Pass the pool or the database that you gave to its dialect." }),
};

const prisma: Orm = {
  name: "Prisma",
  recognises: (instance) => hasMembers(instance, "$queryRaw", "$connect"),
  reach: () => ({ advice: "Pass its URL, such as process.env.DATABASE_URL, or the pool of its driver adapter." }),
};

interface SequelizePool {
  using: number;
  waiting: number;
  maxSize: number;
}

interface Sequelize {
  config: { pool?: { max?: number } };
  getDialect(): string;
  connectionManager: {
    /** With replicas, the pool of the primary is `write`. */
    pool: SequelizePool & { write?: SequelizePool };
    getConnection(options: { type: "write"; useMaster: true }): Promise<object>;
    releaseConnection(connection: object): unknown;
    destroyConnection(connection: object): unknown;
  };
}

/** The package that Sequelize loads for a dialect, where that is not the dialect's name. */
const SEQUELIZE_DRIVERS: Record<string, string> = { postgres: "pg", mysql: "mysql2", sqlite: "sqlite3" };

const sequelize: Orm = {
  name: "Sequelize",
  recognises: (instance) => hasMembers(instance, "getDialect", "connectionManager"),
  reach: (instance: Sequelize) => ({
    lender: {
      driver: SEQUELIZE_DRIVERS[instance.getDialect()] ?? instance.getDialect(),
      size: instance.config.pool?.max,
      hasSpare() {
        const { using, waiting, maxSize } = instance.connectionManager.pool.write ?? instance.connectionManager.pool;
        return using + waiting < maxSize;
      },
      async lend() {
        const pool = instance.connectionManager;
        const connection = await pool.getConnection({ type: "write", useMaster: true });
        return {
          connection,
          giveBack: (broken) => pool[broken ? "destroyConnection" : "releaseConnection"](connection),
        };
      },
    },
  }),
};

interface DataSource {
  isInitialized: boolean;
  /** PostgreSQL's driver has `master`, SQLite's has `databaseConnection`, and MySQL's has one of the other two. */
  driver: { master?: object; databaseConnection?: object; pool?: object; poolCluster?: object };
  createQueryRunner(mode: "master"): { connect(): Promise<object>; release(): unknown };
}

const typeorm: Orm = {
  name: "TypeORM",
  recognises: (instance) => hasMembers(instance, "createQueryRunner", "driver", "isInitialized"),
  reach(source: DataSource) {
    if (!source.isInitialized) return { advice: "Call `await dataSource.initialize()` before passing it." };
    const { master, databaseConnection, pool, poolCluster } = source.driver;
    const handle = master ?? databaseConnection ?? pool;
    if (handle) return { handle };
    if (!poolCluster) return { advice: "Pass the database's URL." };
    async function lend(): Promise<Loan> {
      const runner = source.createQueryRunner("master");
      return { connection: await runner.connect(), giveBack: () => runner.release() };
    }
    return { lender: { driver: "mysql2", size: undefined, hasSpare: () => false, lend } };
  },
};

/** The ORMs and query builders whose instances are recognised, even if only to say what to pass instead. */
export const ORMS: readonly Orm[] = [drizzle, knex, kysely, prisma, sequelize, typeorm];
