import type { PendingQuery, Row, RowList, Sql } from "postgres";
import type { TextResult } from "../driver.js";

type Transforms = Sql["options"]["transform"];

type SessionResult = TextResult & { processId: number | undefined };

/** Runs a query of postgres.js past the parsers and the transforms of the application's pool. The last result counts. */
export async function askForText(query: PendingQuery<Row[]>, pool: Sql["options"] | undefined): Promise<SessionResult> {
  return (await askForEachText(query, pool)).at(-1) as SessionResult;
}

/** Runs a query as `askForText` does, and resolves to the results of all its statements. */
export async function askForEachText(
  query: PendingQuery<Row[]>,
  pool: Sql["options"] | undefined,
): Promise<SessionResult[]> {
  const hasOwnSettings = typeof query.transform === "function" && typeof query.parsers === "function";
  if (!hasOwnSettings && pool) bypassTransforms(query, pool.transform);
  const answer = await (hasOwnSettings
    ? query
        .transform(false)
        .parsers(() => null)
        .values()
    : query.raw());
  // The answer to several statements is a plain list of results.
  const results = ("command" in answer ? [answer] : answer) as unknown as RowList<(string | null)[][]>[];
  return results.map((result) => ({
    columns: result.columns ?? [],
    rows: hasOwnSettings ? result : Array.from(result, decodeRow),
    command: result.command ?? "",
    count: result.count ?? 0,
    processId: result.state?.pid,
  }));
}

/** Version 3 gives raw values as bytes. A row is an object if a transform that could not be bypassed has made it one. */
function decodeRow(row: object): (string | null)[] {
  return Object.values(row).map((cell) => (cell === null ? null : String(cell)));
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
