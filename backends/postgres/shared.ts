import type { Backend } from "../../src/engine/backend.js";
import type { SharedConnection, Visitor } from "../../src/engine/tenancy.js";
import type { Row } from "../../src/migration.js";
import { gathering, selectFor } from "../gathering.js";
import { columnsQuery, PostgresBackend } from "./backend.js";
import { Connection } from "./connection.js";
import type { DriverConnection, TextResult } from "./driver.js";
import { disconnection } from "./errors.js";
import type { Parts } from "./parts.js";
import { schemaNamed } from "./schema.js";
import { assignments } from "./session.js";

/** The statements of one message are one transaction, which holds a lock on each table and index that they read. */
const STATEMENTS_PER_MESSAGE = 32;
/** A tenant whose table is locked must not hold up the others. That tenant then waits on a connection of its own. */
const IMPATIENCE = ["lock_timeout", "100ms"] as const;

type FindColumns = (wanted: { schema: string; tables: readonly string[] }) => Promise<Row[]>;

/** Shares a read-only backend's connection. A reader names the schema of each table, so its session suits any tenant. */
export function share(host: Backend): SharedConnection | undefined {
  if (!(host instanceof PostgresBackend)) return undefined;
  const { driver } = host.parts.connection;
  const settings = assignments(new Map([...host.readingSettings, IMPATIENCE]), "transaction");
  let isClosed = false;

  const select = gathering<string, TextResult>(driver.runEach ? STATEMENTS_PER_MESSAGE : 1, async (statements) => {
    if (isClosed) throw disconnection();
    const text = [settings, ...statements].join("\n;");
    return driver.runEach ? (await driver.runEach(text)).slice(1) : [await driver.run(text, [])];
  });

  // The server takes longer to plan the catalogue's query than to run it, so one query serves all the tenants.
  const catalogue = new Connection({ ...driver, run: select });
  const findColumns: FindColumns = gathering(STATEMENTS_PER_MESSAGE, async (wanted) => {
    const schemas = new Map(wanted.map(({ schema }): [string, Row[]] => [schema, []]));
    const names = new Set(wanted.flatMap(({ tables }) => tables));
    for (const row of await catalogue.send(columnsQuery([...schemas.keys()], [...names]))) {
      const rows = schemas.get(String(row.nspname));
      if (!rows) throw new Error("The server spells a schema's name in another way.");
      rows.push(row);
    }
    return wanted.map(({ schema, tables }) =>
      (schemas.get(schema) ?? []).filter(({ relname }) => tables.includes(String(relname))),
    );
  });

  return {
    backendFor(visitor) {
      const connection = new Connection(driverFor(visitor, driver, select));
      const schema = schemaNamed(connection, visitor.tenant);
      const parts: Parts = { ...host.parts, connection, schema, connectAgain: undefined, release: async () => {} };
      return new TenantBackend(parts, host.pooled, (wanted) => findColumns(wanted).catch(visitor.giveUp));
    },
    close() {
      isClosed = true;
      return host.close();
    },
  };
}

function driverFor(
  visitor: Visitor,
  { raw, processId, sessionSocket }: DriverConnection,
  select: (text: string) => Promise<TextResult>,
): DriverConnection {
  const { giveUp } = visitor;
  return {
    raw,
    processId,
    run: (text, values) => selectFor(visitor, select, text, values),
    describe: giveUp,
    copyIn: giveUp,
    // A plan for Python asks whether the driver has a socket to hand over.
    sessionSocket: sessionSocket && giveUp,
    release: async () => {},
  };
}

class TenantBackend extends PostgresBackend {
  constructor(
    parts: Parts,
    override readonly pooled: Backend["pooled"],
    private readonly findColumns: FindColumns,
  ) {
    super(parts);
  }

  protected override columnRows(tables: readonly string[], schema: string): Promise<Row[]> {
    return this.findColumns({ schema, tables });
  }

  protected async beforeStatement(): Promise<void> {}
}
