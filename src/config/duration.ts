import { type ErrorCode, MigrateError } from "../errors.js";

const UNIT_MS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, min: 60_000, h: 3_600_000 };
// The most that Node's timers and PostgreSQL's settings hold: 24 days.
const MAX_MS = 2 ** 31 - 1;

/** Milliseconds for a `Duration`. `subject` names the setting in an error. */
export function parseDuration(value: unknown, subject: string, code: ErrorCode): number {
  if (value === Number.POSITIVE_INFINITY) return MAX_MS;
  const [, amount, unit = "s"] = /^(\d{1,15}(?:\.\d{1,20})?) ?(ms|s|m|min|h)?$/i.exec(String(value).trim()) ?? [];
  const scale = UNIT_MS[unit.toLowerCase()];
  if (amount === undefined || scale === undefined) {
    throw new MigrateError(code, `${subject} must be a time such as 200ms, 5s or 10min, not "${String(value)}".`);
  }
  return Math.min(Math.ceil(Number(amount) * scale), MAX_MS);
}
