/** A date or a timestamp as the server prints it in the ISO style. */
const PRINTED =
  /^(\d{4,})-(\d\d)-(\d\d)(?: (\d\d):(\d\d):(\d\d)(?:\.(\d+))?)?(?:([+-])(\d\d)(?::(\d\d))?(?::(\d\d))?)?( BC)?$/;

/** A `Date` holds only milliseconds. This keeps the three digits after them, and the time that they belong to. */
const microseconds = new WeakMap<Date, { time: number; digits: string }>();
/** The `Date`s that were read from a type without a zone. */
const zoneless = new WeakSet<Date>();

const INFINITIES = new Map([
  ["infinity", Number.POSITIVE_INFINITY],
  ["-infinity", Number.NEGATIVE_INFINITY],
]);

/**
 * Reads the server's text of a date or a timestamp. A value without a zone is taken as UTC, so that neither the process's
 * zone nor the session's can shift it. The result is absent if the text is in another style, or no `Date` can hold it.
 */
export function parseDate(text: string): Date | number | undefined {
  const match = PRINTED.exec(text);
  if (!match) return INFINITIES.get(text);
  const [, year, month, day, hour = 0, minute = 0, second = 0, fraction = "", sign, ...rest] = match;
  const [zoneHours = 0, zoneMinutes = 0, zoneSeconds = 0, beforeChrist] = rest;
  const offset = (sign === "-" ? -1 : 1) * (Number(zoneHours) * 3600 + Number(zoneMinutes) * 60 + Number(zoneSeconds));
  const digits = fraction.padEnd(6, "0");
  const date = new Date(0);
  date.setUTCFullYear(beforeChrist ? 1 - Number(year) : Number(year), Number(month) - 1, Number(day));
  date.setUTCHours(Number(hour), Number(minute), Number(second) - offset, Number(digits.slice(0, 3)));
  if (Number.isNaN(date.getTime())) return undefined;
  if (!sign) zoneless.add(date);
  if (fraction.length > 3) microseconds.set(date, { time: date.getTime(), digits: digits.slice(3) });
  return date;
}

/** Prints a date as ISO 8601 in UTC, which the server reads alike in every date style. An unchanged `Date` gets its microseconds back. */
export function dateText(date: Date): string {
  const year = date.getUTCFullYear();
  const kept = microseconds.get(date);
  const afterYear = date.toISOString().slice(-20, -1) + (kept?.time === date.getTime() ? kept.digits : "");
  return `${String(year > 0 ? year : 1 - year).padStart(4, "0")}${afterYear}Z${year > 0 ? "" : " BC"}`;
}

/** Says whether the date was read from a type without a zone. */
export function hasNoZone(date: Date): boolean {
  return zoneless.has(date);
}

/** Makes a copy that postgres.js prints with its microseconds. There is none for a year that it would misprint. */
export function exactCopy(date: Date): Date | undefined {
  const text = dateText(date);
  if (!/^\d{4}-.*Z$/.test(text)) return undefined;
  return Object.assign(new Date(date), { toISOString: () => text });
}
