/** Builds the result of `Backend.columns`, from pairs of table and column. */
export function groupColumns(pairs: readonly (readonly [string, string])[]): Map<string, string[]> {
  const tables = new Map<string, string[]>();
  for (const [table, column] of pairs) tables.set(table, [...(tables.get(table) ?? []), column]);
  return tables;
}
