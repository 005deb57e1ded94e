import { dialect } from "../../dialect.js";
import { columnClauses, isComputed, keptColumns, recomputedColumns, withoutExemption } from "./columns.js";
import { endangeredIndexes, outdatedIndexes, withVisibility } from "./indexes.js";
import { absentFrom, type Clause, described, type ForeignKey, namedInAnyCase, type Table } from "./model.js";
import { mayNotFit } from "./narrowing.js";
import { asPrinted, CAREFUL_MODE, type Statement } from "./statements.js";
import { optionClauses, partitionClause } from "./table-options.js";
import { add, alterTable, columnSql, dropCheck, dropIndex } from "./table-sql.js";

const { quoteName } = dialect;

function isSystemTime({ sql }: Clause): boolean {
  return sql.startsWith("PERIOD FOR SYSTEM_TIME ");
}

function checkClauses(from: Table, to: Table, isMariaDb: boolean): { dropped: string[]; added: string[] } {
  const recomputed = recomputedColumns(from, to).map(({ name }) => quoteName(name));
  const kept = from.checks.filter(({ sql }) => !recomputed.some((name) => sql.includes(name)));
  const outdated = from.checks.filter((it) => !kept.includes(it) || absentFrom([it], to.checks).length > 0);
  return { dropped: outdated.map((it) => dropCheck(it, isMariaDb)), added: absentFrom(to.checks, kept).map(add) };
}

/** Makes every change to a table that drops no data, apart from its foreign keys, of which `addedKeys` follow. */
export function reshape(from: Table, to: Table, addedKeys: readonly ForeignKey[], isMariaDb: boolean): Statement[] {
  // MariaDB exempts a column only once its table is versioned, and keeps Aria's checksum while the engine changes.
  const checksum = from.options.get("ENGINE") !== to.options.get("ENGINE") && from.options.get("PAGE_CHECKSUM");
  const midway: Table = {
    ...to,
    columns: from.versioned ? to.columns : to.columns.map(withoutExemption),
    options: checksum ? new Map([["PAGE_CHECKSUM", checksum], ...to.options]) : to.options,
  };
  const { table, clauses } = withVisibility(from, to);
  return [
    ...alterTable(from, clauses),
    ...alterAtOnce(table, midway, addedKeys, isMariaDb),
    ...alterAtOnce(midway, to, [], isMariaDb),
  ];
}

/** The changes share one statement, so that they happen together or not at all, and the table is copied at most once. */
function alterAtOnce(from: Table, to: Table, addedKeys: readonly ForeignKey[], isMariaDb: boolean): Statement[] {
  const dropped = [...outdatedIndexes(from, to), ...endangeredIndexes(from, to, addedKeys)];
  const keptIndexes = from.indexes.filter((it) => !dropped.includes(it));
  const periods = absentFrom(from.periods, to.periods).filter((it) => !isSystemTime(it));
  const checks = checkClauses(from, to, isMariaDb);
  const added = absentFrom(to.indexes, keptIndexes);
  // The server may see no change in a key that differs only in one of these, unless it rebuilds the table.
  const needsRebuild = [...dropped, ...added].some(({ sql }) => / (WITHOUT OVERLAPS|KEY_BLOCK_SIZE=)/.test(sql));
  const clauses = [
    ...checks.dropped,
    ...dropped.map(dropIndex),
    ...periods.map(({ name }) => `DROP PERIOD FOR ${quoteName(name)}`),
    ...columnClauses(from, to),
    ...absentFrom(to.periods, from.periods).map(add),
    ...added.map(add),
    ...checks.added,
    ...(to.versioned && !from.versioned ? ["ADD SYSTEM VERSIONING"] : []),
    ...optionClauses(described("table", to.name), from.options, to.options),
    ...(needsRebuild ? ["FORCE"] : []),
  ];
  const partitions = partitionClause(from.partitioning, to.partitioning);
  const statements = partitions?.alone
    ? [...alterTable(from, clauses), ...alterTable(to, [], partitions.sql)]
    : alterTable(from, clauses, partitions?.sql);
  const needsCare = keptColumns(from, to).some(([before, after]) => mayNotFit(before, after));
  return statements.map((it) => ({ ...it, sql_mode: needsCare ? CAREFUL_MODE : (it.sql_mode ?? modeFor(from)) }));
}

/** The server checks the defaults of all columns again whenever it alters a table. */
function modeFor(table: Table): string | undefined {
  return asPrinted(table.columns.map((it) => columnSql(it).replaceAll("\\", "")).join()).sql_mode;
}

/** Drops the data that `to` has no place for: columns, and the history of a system-versioned table. */
export function prune(from: Table, to: Table): Statement[] {
  const going = from.columns.filter((it) => !isComputed(it) && !namedInAnyCase(to.columns, it.name));
  const clauses = [
    ...going.map(({ name }) => `DROP COLUMN ${quoteName(name)}`),
    ...(from.periods.some(isSystemTime) && !to.versioned ? ["DROP PERIOD FOR SYSTEM_TIME"] : []),
    ...(from.versioned && !to.versioned ? ["DROP SYSTEM VERSIONING"] : []),
  ];
  const table = { name: to.name, versioned: from.versioned || to.versioned };
  return alterTable(table, clauses).map((it) => ({ ...it, sql_mode: modeFor(to) }));
}
