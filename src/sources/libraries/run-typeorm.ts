import type { Db } from "../../migration.js";
import { importLibrary } from "./installed.js";
import { NO_OUTCOME, type Session, withSession } from "./session.js";
import type { DataSourceConfig } from "./typeorm-config.js";
import { DRIVERS, type QueryFailedError, useSqliteSession } from "./typeorm-drivers.js";
import { installExtensionsFor } from "./typeorm-extensions.js";

// These are the parts of TypeORM that are used here.

interface QueryRunner {
  isTransactionActive: boolean;
  startTransaction(): Promise<void>;
  commitTransaction(): Promise<void>;
}

interface DataSource {
  options: { type: string };
  metadataTableName: string;
  driver: { createSchemaBuilder(): { createTypeormMetadataTable(queryRunner: QueryRunner): Promise<void> } };
  initialize(): Promise<unknown>;
  createQueryRunner(): QueryRunner;
}

interface Library {
  DataSource: new (options: object) => DataSource;
  QueryFailedError: QueryFailedError;
  getMetadataArgsStorage(): { tables: { target: unknown }[] };
}

export interface TypeormRun {
  /** The migration's file, and its text without comments. */
  path: string;
  code: string;
  config: DataSourceConfig;
  work(queryRunner: unknown): unknown;
  /** Whether TypeORM itself would give the migration a transaction. */
  inTransaction: boolean;
}

/** The options that change the SQL which TypeORM writes. They have no effect on a migration that only sends its own. */
const SETTINGS = ["namingStrategy", "schema", "uuidExtension", "entityPrefix", "legacySpatialSupport"];
const ONLY_SENDS_SQL =
  /^(?![\s\S]*\bqueryRunner\s*(\.\s*(?!query\b)\w|[,)](?!\s*\{)))[\s\S]*\bqueryRunner\s*\.\s*query\b/;
const USES_ENTITIES = /\b(getRepository|getTreeRepository|createQueryBuilder)\b|\bmanager\b(?!\s*\.\s*query\b)/;

/** Calls a migration's method with a query runner of the project's TypeORM that uses the migration's connection. */
export async function runTypeorm(db: Db, { path, code, config, work, inTransaction }: TypeormRun): Promise<void> {
  const library = await importLibrary<Library>("typeorm", path);
  const settings = await config.options([...(ONLY_SENDS_SQL.test(code) ? [] : SETTINGS), "metadataTableName"]);
  const entities = USES_ENTITIES.test(code) ? await entitiesOf(library, config) : [];
  await withSession(db, async (plain) => {
    let isReady = false;
    const session = withPreparation(plain, async (text) => {
      if (!isReady) return;
      if (plain.engine === "postgresql") await installExtensionsFor(plain, text);
      if (!tablesIn(text).includes(dataSource.metadataTableName)) return;
      // TypeORM creates this table before it migrates, if an entity is a view or has a generated column.
      await dataSource.driver.createSchemaBuilder().createTypeormMetadataTable(queryRunner);
    });
    const options = await DRIVERS[session.engine](session, config.types);
    const dataSource = new library.DataSource({ ...settings, ...options, entities });
    // initialize() binds each subclass of BaseEntity to the new DataSource, and the application may go on using them.
    const bindings = entities.map((entity) => ({ entity, dataSource: Reflect.get(entity, "dataSource") }));
    await session.whileConnecting(() => dataSource.initialize());
    const queryRunner = dataSource.createQueryRunner();
    if (session.engine === "sqlite") {
      useSqliteSession(queryRunner, session, library.QueryFailedError);
      // Migrations compare this name with the one in their own DataSource.
      if (config.types.includes("sqlite")) dataSource.options.type = "sqlite";
    }
    isReady = true;
    try {
      if (inTransaction) await queryRunner.startTransaction();
      await work(queryRunner);
      while (inTransaction && queryRunner.isTransactionActive) await queryRunner.commitTransaction();
    } finally {
      for (const binding of bindings) Object(binding.entity).useDataSource?.(binding.dataSource);
    }
  });
}

/** Decorators have registered each entity that the migration imports. Other entities are listed only in the DataSource. */
async function entitiesOf(library: Library, config: DataSourceConfig): Promise<object[]> {
  const registered = (): unknown[] => library.getMetadataArgsStorage().tables.map(({ target }) => target);
  const listed = registered().length > 0 ? [] : Object.values(Object((await config.options(["entities"])).entities));
  return [...new Set([...listed, ...registered()])].filter((it): it is object => Object(it) === it);
}

/** Returns a session that calls `prepare` before it runs a text. */
function withPreparation(session: Session, prepare: (text: string) => Promise<void>): Session {
  const executeAll: Session["executeAll"] = async (text, ...rest) => {
    await prepare(text);
    return session.executeAll(text, ...rest);
  };
  return { ...session, executeAll, execute: async (...query) => (await executeAll(...query)).at(-1) ?? NO_OUTCOME };
}

function tablesIn(text: string): string[] {
  return [...text.matchAll(/\b(?:INTO|FROM)\s+(?:[\w"`-]+\.)*["`]?(\w+)/gi)].map(([, name = ""]) => name);
}
