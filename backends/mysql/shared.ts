import type { Backend, QueryOptions } from "../../src/engine/backend.js";
import type { SharedConnection, Visitor } from "../../src/engine/tenancy.js";
import type { Row } from "../../src/migration.js";
import { gathering, selectFor } from "../gathering.js";
import { MysqlBackend, type Parts } from "./backend.js";
import { Connection, type Result } from "./connection.js";
import type { Link } from "./link.js";

const STATEMENTS_PER_MESSAGE = 32;
/** A tenant whose table is locked must not hold up the others. That tenant then waits on a connection of its own. */
const IMPATIENCE = "SET SESSION lock_wait_timeout = 1";
/** A function or a subquery may give another value in each database, and a role may open one that the login cannot. */
const MAY_DEPEND_ON_DATABASE = /\(|\bROLE\b/i;

/** Shares a read-only backend's connection, which must be our own. A reader names the database of each table. */
export async function share(host: Backend, onConnect: string | undefined): Promise<SharedConnection | undefined> {
  if (!(host instanceof MysqlBackend) || MAY_DEPEND_ON_DATABASE.test(onConnect ?? "")) return undefined;
  const { connection } = host.parts;
  const select = gathering<string, Row[]>(STATEMENTS_PER_MESSAGE, (statements) => connection.selectEach(statements));
  await connection.send(IMPATIENCE);
  return {
    backendFor(visitor) {
      const own = { connection: new TenantConnection(connection.link, visitor, select), database: visitor.tenant };
      const parts: Parts = { ...host.parts, ...own, connectAgain: visitor.giveUp, release: async () => {} };
      return new TenantBackend(parts, visitor, visitor.tenant === host.parts.database);
    },
    close: () => host.close(),
  };
}

class TenantConnection extends Connection {
  constructor(
    link: Link,
    private readonly visitor: Visitor,
    private readonly select: (text: string) => Promise<Row[]>,
  ) {
    super(link);
  }

  override async send(sql: string, { values }: QueryOptions = {}): Promise<Result> {
    // The session's own database is another tenant's.
    if (sql.includes("DATABASE()")) return this.visitor.giveUp();
    const rows = await selectFor(this.visitor, this.select, sql, values);
    return { rows, count: rows.length };
  }
}

class TenantBackend extends MysqlBackend {
  constructor(
    parts: Parts,
    private readonly visitor: Visitor,
    /** Whether the account is known to reach the tenant's database through this connection. */
    private isReached: boolean,
  ) {
    super(parts);
  }

  override async columns(tables: readonly string[]): Promise<Map<string, string[]>> {
    const found = await super.columns(tables);
    // A database that is missing, closed to the account or on another server behind a proxy would look empty.
    this.isReached ||= found.size > 0;
    return this.isReached ? found : this.visitor.giveUp();
  }
}
