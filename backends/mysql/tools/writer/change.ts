import type { Change } from "../../../../src/engine/schema-writer.js";
import { byCodePoint } from "../../../../src/text/code-point-order.js";
import { dialect } from "../../dialect.js";
import { prune, reshape } from "./alter-table.js";
import { changeCode, dropCode } from "./code.js";
import { addForeignKeys, dropForeignKeys, isInTheWay, keysBeyond } from "./foreign-keys.js";
import { lossesOf, silentChanges } from "./losses.js";
import {
  absentFrom,
  described,
  type ForeignKey,
  type Named,
  named,
  namedInAnyCase,
  type Schema,
  type Sequence,
  type Table,
} from "./model.js";
import { neededFirst } from "./order.js";
import { asPrinted, type Statement, withSettings } from "./statements.js";
import { optionClauses } from "./table-options.js";
import { alterTable, createTable, dropCheck } from "./table-sql.js";

const { quoteName } = dialect;

/** A table that both schemas have. */
interface KeptTable {
  before: Table;
  after: Table;
  droppedKeys: ForeignKey[];
  addedKeys: ForeignKey[];
}

function keptTables(from: Schema, to: Schema): KeptTable[] {
  return to.tables.flatMap((after) => {
    const before = named(from.tables, after.name);
    if (!before) return [];
    const changed = absentFrom(before.foreignKeys, after.foreignKeys);
    const droppedKeys = before.foreignKeys.filter(
      (key) => changed.includes(key) || isInTheWay(key, before, from, to) || losesParent(key, from, to),
    );
    const staying = before.foreignKeys.filter((key) => !droppedKeys.includes(key));
    return { before, after, droppedKeys, addedKeys: absentFrom(after.foreignKeys, staying) };
  });
}

function losesParent({ parent }: ForeignKey, from: Schema, to: Schema): boolean {
  return named(from.tables, parent) !== undefined && !named(to.tables, parent);
}

/** Lists the tables that only `schema` has, each after the tables that it refers to. */
function tablesOnlyIn(schema: Schema, other: Schema): Table[] {
  const tables = schema.tables.filter(({ name }) => !named(other.tables, name));
  return neededFirst(tables, ({ foreignKeys }) => foreignKeys.map(({ parent }) => parent));
}

/** A foreign key stands in its CREATE TABLE, unless it closes a cycle. */
function createTables(from: Schema, to: Schema): Statement[] {
  const existing = to.tables.filter(({ name }) => named(from.tables, name));
  const [created, closing]: [Statement[], Statement[]] = [[], []];
  for (const table of tablesOnlyIn(to, from)) {
    const later = keysBeyond(table, existing);
    created.push(createTable(table, absentFrom(table.foreignKeys, later)));
    closing.push(...addForeignKeys(table, later, to));
    existing.push(table);
  }
  return [...created, ...closing];
}

/** Altering a sequence keeps its position. */
function writeSequence({ name, parameters, options }: Sequence, before: Sequence | undefined): Statement[] {
  if (!before) return [asPrinted(["CREATE SEQUENCE", quoteName(name), parameters, ...options.values()].join(" "))];
  return [
    ...(before.parameters === parameters ? [] : [{ sql: `ALTER SEQUENCE ${quoteName(name)} ${parameters}` }]),
    ...alterTable({ name, versioned: false }, optionClauses(described("sequence", name), before.options, options)),
  ];
}

/**
 * Removes the tables and sequences that `to` lacks. They are dropped `last`. What has to happen `first` loses no data: a
 * foreign key in the way is dropped, and an object whose name is needed gets another.
 */
function removal(from: Schema, to: Schema): { first: Statement[]; last: Statement[] } {
  const needed: Named[] = [...to.tables, ...to.sequences, ...to.views];
  const tables = tablesOnlyIn(from, to);
  const newKeys = to.tables.flatMap(({ foreignKeys }) => foreignKeys);
  const first = tables.flatMap((table, at) => {
    const blocks = (key: ForeignKey): boolean =>
      isInTheWay(key, table, from, to) ||
      Boolean(namedInAnyCase(newKeys, key.name) ?? named(tables.slice(at + 1), key.parent));
    return dropForeignKeys(table, table.foreignKeys.filter(blocks));
  });
  const sequences = from.sequences.filter(({ name }) => !named(to.sequences, name));
  const dropping = (kind: string, { name }: Named): Statement => {
    const aside = named(needed, name) ? `_replaced_${name}`.slice(0, 64) : name;
    if (aside !== name) first.push({ sql: `RENAME TABLE ${quoteName(name)} TO ${quoteName(aside)}` });
    return { sql: `DROP ${kind} ${quoteName(aside)}` };
  };
  const last = [
    ...tables.toReversed().map((it) => dropping("TABLE", it)),
    ...sequences.map((it) => dropping("SEQUENCE", it)),
  ];
  return { first, last };
}

/** Drops the views and checks whose names other objects need, and returns the schema without them. */
function freeNames(from: Schema, to: Schema): { statements: Statement[]; rest: Schema } {
  const views = from.views.filter(({ name }) => named<Named>([...to.tables, ...to.sequences], name));
  const statements = views.map(dropCode);
  // On MySQL, no two tables of a database can have checks of the same name.
  const tables = from.tables.map((table) => {
    const others = from.isMariaDb ? [] : to.tables.flatMap(({ name, checks }) => (name === table.name ? [] : checks));
    const taken = table.checks.filter(({ name }) => namedInAnyCase(others, name));
    statements.push(
      ...alterTable(
        table,
        taken.map((it) => dropCheck(it, from.isMariaDb)),
      ),
    );
    return { ...table, checks: absentFrom(table.checks, taken) };
  });
  return { statements, rest: { ...from, tables, views: from.views.filter((it) => !views.includes(it)) } };
}

function cautionsAbout({ after, droppedKeys, addedKeys }: KeptTable): string[] {
  const remade = addedKeys.filter(({ name }) => namedInAnyCase(droppedKeys, name));
  return remade.map(({ name }) => {
    const key = described("foreign key", after.name, name);
    return `The migration drops ${key} and adds it again. In between, the server neither checks that key nor runs its cascades.`;
  });
}

/** The server's dump program leaves routines and events out, unless it is asked for them. */
function cautionsAboutDump(from: Schema, to: Schema): string[] {
  return (["routines", "events"] as const)
    .filter((kind) => from[kind].length > 0 && to[kind].length === 0)
    .map(
      (kind) =>
        `The target schema has no ${kind}, so the migration drops all of them. A dump has them only if it is made with --${kind}.`,
    );
}

/** Each DDL statement commits by itself, so the statements that drop data come after all the others. */
export function change(start: Schema, to: Schema): Change {
  const { statements: freeing, rest: from } = freeNames(start, to);
  const kept = keptTables(from, to);
  const removed = removal(from, to);
  const code = changeCode(from, to);
  const statements = withSettings([
    ...freeing,
    ...kept.flatMap(({ before, droppedKeys }) => dropForeignKeys(before, droppedKeys)),
    ...removed.first,
    ...to.sequences.flatMap((it) => writeSequence(it, named(from.sequences, it.name))),
    ...kept.flatMap(({ before, after, addedKeys }) => reshape(before, after, addedKeys, to.isMariaDb)),
    ...createTables(from, to),
    ...kept.flatMap(({ before, after, addedKeys }) =>
      addForeignKeys({ ...after, versioned: before.versioned || after.versioned }, addedKeys, to),
    ),
    ...code.written,
    ...code.dropped,
    ...kept.flatMap(({ before, after }) => prune(before, after)),
    ...removed.last,
  ]);
  return {
    stages: statements.length > 0 ? [{ statements, transactional: true }] : [],
    losses: lossesOf(from, to),
    silentChanges: kept.flatMap(({ before, after }) => silentChanges(before, after)),
    cautions: [...kept.flatMap(cautionsAbout), ...code.cautions, ...cautionsAboutDump(from, to)],
  };
}

/**
 * Sorts a table's indexes and checks, which the server lists in the order of their creation. A unique key that comes first
 * stays first, since InnoDB stores the rows by that key.
 */
function withSortedClauses(table: Table): Table {
  const byName = (one: Named, other: Named): number => byCodePoint(one.name, other.name);
  const leading = table.indexes.slice(0, 1).filter(({ sql }) => /^(PRIMARY|UNIQUE)/.test(sql));
  const indexes = [...leading, ...table.indexes.slice(leading.length).sort(byName)];
  return { ...table, indexes, checks: table.checks.toSorted(byName) };
}

export function create(schema: Schema): string[] {
  const empty = { ...schema, sequences: [], tables: [], routines: [], views: [], triggers: [], events: [] };
  const statements = change(empty, { ...schema, tables: schema.tables.map(withSortedClauses) }).stages.flatMap(
    (stage) => stage.statements,
  );
  // The engine's client takes its character set from the locale.
  return statements.some((sql) => /\P{ASCII}/u.test(sql)) ? ["SET NAMES utf8mb4", ...statements] : statements;
}
