/** An object that has these members. No driver's own types are imported, so that none has to be installed. */
type With<Member extends string> = Record<Member, unknown>;

/**
 * A handle that the caller has typed as `object`. TypeScript lets `object` pass for a type whose members are all
 * optional, and still refuses a type that has only other members, such as a promise or a pool's config.
 */
type Opaque = { unsafe?: unknown };

/**
 * An open connection or pool of the application's own, or an ORM's instance that has one. Kysely and Prisma keep
 * their connections private: pass the pool that you gave them, or a URL.
 */
export type DatabaseHandle =
  // postgres.js
  | With<"unsafe">
  // pg
  | With<"connect" | "query">
  // PGlite
  | With<"execProtocol" | "waitReady">
  // mysql2
  | With<"execute" | "escapeId">
  // better-sqlite3 and libsql
  | With<"prepare" | "pragma">
  // node:sqlite and bun:sqlite
  | With<"prepare" | "exec" | "close">
  // @libsql/client
  | With<"executeMultiple" | "transaction" | "protocol">
  // Drizzle
  | With<"$with" | "transaction">
  // Knex
  | With<"client" | "raw">
  // Sequelize
  | With<"getDialect" | "connectionManager">
  // TypeORM
  | With<"createQueryRunner" | "driver" | "isInitialized">
  | Opaque;
