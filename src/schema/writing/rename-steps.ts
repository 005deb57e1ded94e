import type { Rename, TableName, TableShape } from "../../engine/schema-writer.js";
import { isSameTable, nameAfter, schemaAfter } from "./shapes.js";

// Renames hold all at once, and each names its table as the earlier schema does. Steps run one after another, and each
// names its table as the steps before it have left it.

/**
 * Orders renames into steps for a schema with these tables. Whatever has a name that a rename needs is first given a spare
 * name, under which it is renamed itself or dropped later.
 */
export function renameSteps(renames: readonly Rename[], tables: readonly TableShape[]): Rename[] {
  const steps: Rename[] = [];
  for (const schema of new Set(renames.map(({ table }) => table.schema))) {
    const moves = renames.flatMap(({ table, column, to, toSchema }) =>
      column === undefined && toSchema === undefined && table.schema === schema ? { from: table.name, to } : [],
    );
    const names = tables.flatMap((it) => (it.schema === schema ? it.name : []));
    steps.push(...inOrder(moves, names).map(({ from, to }) => ({ table: { schema, name: from }, to })));
  }
  steps.push(...renames.filter(({ toSchema }) => toSchema !== undefined));
  for (const shape of tables) {
    const moves = renames.flatMap(({ table, column, to }) =>
      column !== undefined && isSameTable(table, shape) ? { from: column, to } : [],
    );
    const [table, names] = [tableAfter(steps, shape), shape.columns.map(({ name }) => name)];
    steps.push(...inOrder(moves, names).map(({ from, to }) => ({ table, column: from, to })));
  }
  return steps;
}

interface Move {
  from: string;
  to: string;
}

function inOrder(moves: readonly Move[], names: readonly string[]): Move[] {
  const taken = new Set([...names, ...moves.map(({ to }) => to)]);
  const aside = moves
    .filter(({ to }) => names.includes(to))
    .map(({ to }): Move => {
      let number = 1;
      while (taken.has(`renaming_${number}`)) number += 1;
      taken.add(`renaming_${number}`);
      return { from: to, to: `renaming_${number}` };
    });
  return [...aside, ...moves.map(({ from, to }) => ({ from: aside.find((it) => it.from === from)?.to ?? from, to }))];
}

/** Returns the name that steps leave a table with. */
export function tableAfter(steps: readonly Rename[], { schema, name }: TableName): TableName {
  let now: TableName = { schema, name };
  for (const { table, column, to, toSchema } of steps)
    if (column === undefined && isSameTable(table, now)) now = { schema: toSchema ?? now.schema, name: to };
  return now;
}

/** Says whether a step can only be written from a model that has been read after the earlier step. */
export function buildsOn(step: Rename, earlier: Rename): boolean {
  // A move may have created a schema.
  if (earlier.toSchema !== undefined) return true;
  const table = tableAfter([earlier], earlier.table);
  // MySQL's rename of a column repeats the table's expressions, which may name the column of the earlier step.
  return isSameTable(step.table, table);
}

/** Returns the steps that undo these steps. */
export function undone(steps: readonly Rename[]): Rename[] {
  return steps.toReversed().flatMap((step) => reversed([step]));
}

/** Returns the renames that undo these renames. */
export function reversed(renames: readonly Rename[]): Rename[] {
  return renames.map(({ table, column, to, toSchema }) => ({
    table: { schema: schemaAfter(renames, table), name: nameAfter(renames, table) ?? table.name },
    column: column === undefined ? undefined : to,
    to: column ?? table.name,
    toSchema: toSchema && table.schema,
  }));
}
