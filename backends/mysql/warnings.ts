import type { Row } from "../../src/migration.js";

/** The server's warnings that a value was cut, clamped, replaced or left out. */
const LOST_DATA = new Set([
  // A value did not fit its column.
  ...[1264, 1265, 1292, 1299, 1300, 1366, 1406],
  // A column was given no value or NULL, and got an implicit default.
  ...[1048, 1263, 1364],
  // A line of LOAD DATA had too few or too many fields.
  ...[1261, 1262],
  // A function's result was cut, or became NULL.
  ...[1260, 1301, 1411, 1441, 1916, 1917, 1918, 1977],
]);

/** Matches a statement that reads what the one before it left, and SHOW WARNINGS between the two would change its answer. */
export const READS_DIAGNOSTICS = /\b(ROW_COUNT|FOUND_ROWS|DIAGNOSTICS|warning_count)\b|^SHOW\b.*\bWARNINGS\b/i;

/** Says whether a result with these columns is that of SHOW WARNINGS. */
export function isWarningList(columns: readonly { name: string }[] | undefined): boolean {
  return columns?.map(({ name }) => name).join() === "Level,Code,Message";
}

/** Describes the rows of SHOW WARNINGS that tell of lost data, with one sentence for each kind. */
export function dataLosses(warnings: readonly Row[]): string[] {
  const codes = new Set(warnings.map(({ Code }) => Number(Code)).filter((code) => LOST_DATA.has(code)));
  return [...codes].map((code) => {
    const [first, ...others] = warnings.filter(({ Code }) => Number(Code) === code);
    const more = others.length > 0 ? `, and at least ${others.length} more like it` : "";
    return `the server changed a value instead of failing: ${first?.Message} [${code}]${more}.`;
  });
}
