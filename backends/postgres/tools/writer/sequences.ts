import type { Sequence } from "./model.js";

type Options = Sequence["options"];

const BITS: Record<string, bigint> = { smallint: 15n, integer: 31n, bigint: 63n };

/** Returns the clauses of CREATE SEQUENCE that differ from the server's defaults, but for the type. */
export function sequenceClauses({ type, start, increment, min, max, cache, cycle }: Options): string[] {
  const limit = 2n ** (BITS[type] ?? 63n);
  const rises = BigInt(increment) > 0n;
  return [
    start !== (rises ? min : max) && `START WITH ${start}`,
    increment !== "1" && `INCREMENT BY ${increment}`,
    BigInt(min) !== (rises ? 1n : -limit) && `MINVALUE ${min}`,
    BigInt(max) !== (rises ? limit - 1n : -1n) && `MAXVALUE ${max}`,
    cache !== "1" && `CACHE ${cache}`,
    cycle && "CYCLE",
  ].filter((clause) => clause !== false);
}

/** Returns the clauses of ALTER SEQUENCE. A new type may move the bounds, so those are then stated too. */
export function changedClauses(from: Options, to: Options): string[] {
  const retyped = from.type !== to.type;
  return [
    retyped && `AS ${to.type}`,
    from.start !== to.start && `START WITH ${to.start}`,
    from.increment !== to.increment && `INCREMENT BY ${to.increment}`,
    (retyped || from.min !== to.min) && `MINVALUE ${to.min}`,
    (retyped || from.max !== to.max) && `MAXVALUE ${to.max}`,
    from.cache !== to.cache && `CACHE ${to.cache}`,
    from.cycle !== to.cycle && (to.cycle ? "CYCLE" : "NO CYCLE"),
  ].filter((clause) => clause !== false);
}
