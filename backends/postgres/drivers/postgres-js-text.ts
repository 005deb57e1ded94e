import type { PendingQuery, Row, RowList, Sql } from "postgres";
import type { TextResult } from "../driver.js";

type Transforms = Sql["options"]["transform"];

/** Runs a query of postgres.js past the parsers and the transforms of the application's pool. */
export async function askForText(
  query: PendingQuery<Row[]>,
  pool: Sql["options"] | undefined,
): Promise<TextResult & { processId: number | undefined }> {
  const hasOwnSettings = typeof query.transform === "function" && typeof query.parsers === "function";
  if (!hasOwnSettings && pool) bypassTransforms(query, pool.transform);
  const answer = await (hasOwnSettings
    ? query
        .transform(false)
        .parsers(() => null)
        .values()
    : query.raw());
  // The answer to several statements is a plain list of results.
  const result = ("command" in answer ? answer : (answer as unknown[]).at(-1)) as RowList<unknown[][]>;
  return {
    columns: result.columns ?? [],
    rows: Array.from(result, (row) => Object.values(row).map((cell) => (cell === null ? null : String(cell)))),
    command: result.command ?? "",
    count: result.count ?? 0,
    processId: result.state?.pid,
  };
}

/**
 * Version 3 has transforms only for a whole pool. It reads a query's `statement` just before it transforms a column or
 * a row of that query, so the transforms are off from then until the next microtask. No other answer arrives meanwhile.
 */
function bypassTransforms(query: object, { column, row }: Transforms): void {
  let statement: unknown;
  Object.defineProperty(query, "statement", {
    set(value: unknown) {
      statement = value;
    },
    get() {
      for (const transform of [column, row]) {
        const { from } = transform;
        if (!from) continue;
        transform.from = undefined;
        queueMicrotask(() => Object.assign(transform, { from }));
      }
      return statement;
    },
  });
}
