import type { PartialTarget } from "../../../src/index.js";
import type { Ili2pgSchema, Table } from "../ili2pg/schema.js";
import type { Installed } from "./installed.js";

type ChangeRows = Awaited<ReturnType<PartialTarget["describe"]>>["changeRows"];
export type RowChange = Awaited<ReturnType<ChangeRows>>;
export type Rename = Parameters<ChangeRows>[0][number];

/** The new name of each model whose name has changed, by its old name. */
export type ModelNames = Map<string, string>;

/** Two versions of a schema. */
export interface Versions {
  installed: Installed;
  wanted: Ili2pgSchema;
}

/** Two versions, and how their names correspond. */
export interface Upgrade extends Versions {
  names: ModelNames;
  renames: readonly Rename[];
}

/**
 * Returns the name that a table of the earlier version, or one of its columns, would have in the new version. There is
 * none if a rename gives its name to another.
 */
export function nextName({ installed, renames }: Upgrade, table: string, column?: string): string | undefined {
  const rivals = renames.filter(
    (it) =>
      it.table.schema === installed.schema &&
      (column === undefined ? !it.column : it.column && it.table.name === table),
  );
  const name = column ?? table;
  const own = rivals.find((it) => (it.column ?? it.table.name) === name);
  return own?.to ?? (rivals.some(({ to }) => to === name) ? undefined : name);
}

/** Finds what a table of the earlier version becomes. */
export function successorOf(upgrade: Upgrade, table: string): Table | undefined {
  const next = nextName(upgrade, table);
  return upgrade.wanted.tables.find(({ name }) => name === next);
}
