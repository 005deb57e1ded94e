import type { Row } from "../../src/migration.js";

/**
 * A select list of the three settings that guard against careless SQL. They would refuse the runner's own statements,
 * or silently cut the history short, so they are lifted for those and hold only for the migrations.
 */
export const LIMIT_COLUMNS = "@@sql_safe_updates AS safe, @@sql_select_limit AS most, @@sql_big_selects AS big";

export const LIFT_LIMITS: string = limitsOf({ safe: 0, most: 2n ** 64n - 1n, big: 1 });

/** Returns the statement that sets the limits that a row with `LIMIT_COLUMNS` shows. */
export function limitsOf({ safe, most, big }: Row): string {
  return `SET sql_safe_updates = ${safe}, sql_select_limit = ${most}, sql_big_selects = ${big}`;
}
