import type { Backend } from "../../../../src/engine/backend.js";
import type { ReadOptions } from "../../../../src/engine/schema-writer.js";
import type { Row } from "../../../../src/migration.js";
import { unquoted } from "../bytes.js";
import { exactColumns, withExactColumns } from "../exact-columns.js";
import { withoutDefiner } from "../snapshot/programs.js";
import { columnsOf, type Origin, withoutDatabase, withPlainOutput } from "../snapshot.js";
import { relationsIn } from "../view-order.js";
import { cannotWrite, described, type Schema, type Sequence, type Table, type View } from "./model.js";
import { parseSequence, parseTable } from "./parse-table.js";
import { readEvents, readRoutines, readTriggers } from "./read-programs.js";
import { listed, OTHER_DEFINER, otherDefinerIn, shown } from "./show.js";

async function readView(backend: Backend, database: string, row: Row, columns: readonly Row[]): Promise<View> {
  const name = String(row.name);
  const statement = withoutDefiner((await shown(backend, "VIEW", name)).statement);
  const definition = statement.replace(/^(?:ALGORITHM=UNDEFINED |(ALGORITHM=\w+ ))(?:SQL SECURITY DEFINER )?/, "$1");
  return {
    kind: "VIEW",
    name,
    sql: withoutDatabase({ kind: "views", definition }, database).definition,
    otherDefiner: otherDefinerIn(row),
    sources: relationsIn(String(row.body), database).map(unquoted),
    broken: !columns.some(({ tbl }) => tbl === name),
  };
}

async function readRelations(
  backend: Backend,
  { database, isMariaDb }: Origin,
  { includes }: ReadOptions,
): Promise<Pick<Schema, "tables" | "sequences" | "views">> {
  const relations = await listed(
    backend,
    `SELECT table_name AS name, table_type AS type, table_collation AS collation_name
     FROM information_schema.tables WHERE table_schema = DATABASE() AND table_type NOT IN ('VIEW', 'TEMPORARY')`,
  );
  const columns = await columnsOf(backend, isMariaDb);
  const exact = await exactColumns(backend, isMariaDb);
  const [tables, sequences, views]: [Table[], Sequence[], View[]] = [[], [], []];
  for (const row of relations) {
    const name = String(row.name);
    if (!includes({ kind: row.type === "SEQUENCE" ? "sequences" : "tables", table: name })) continue;
    if (row.type === "SEQUENCE") {
      sequences.push(parseSequence(name, (await shown(backend, "SEQUENCE", name)).statement));
      continue;
    }
    const own = exact.filter(({ table }) => table === name);
    for (const { column, failure } of own)
      if (failure) throw cannotWrite(described("column", name, column), `Its definition cannot be read: ${failure}`);
    const statement = withExactColumns((await shown(backend, "TABLE", name)).statement, own);
    const { definition } = withoutDatabase({ kind: "tables", definition: statement }, database);
    const facts = columns.filter(({ tbl }) => tbl === name);
    tables.push(parseTable(name, definition, row.collation_name ? String(row.collation_name) : undefined, facts));
  }
  const viewRows = await listed(
    backend,
    `SELECT table_name AS name, view_definition AS body, ${OTHER_DEFINER}
     FROM information_schema.views WHERE table_schema = DATABASE()`,
  );
  for (const row of viewRows)
    if (includes({ kind: "views", table: String(row.name) }))
      views.push(await readView(backend, database, row, columns));
  return { tables, sequences, views };
}

export function read(backend: Backend, options: ReadOptions): Promise<Schema> {
  return withPlainOutput(backend, async (origin) => {
    const { database, isMariaDb } = origin;
    const relations = await readRelations(backend, origin, options);
    const triggers = await readTriggers(backend, database);
    return {
      isMariaDb,
      ...relations,
      routines: options.includes({ kind: "functions" }) ? await readRoutines(backend, database) : [],
      triggers: triggers.filter(({ table }) => options.includes({ kind: "tables", table })),
      events: options.includes({ kind: "events" }) ? await readEvents(backend, database) : [],
    };
  });
}
