import { basename, dirname } from "node:path";
import { MigrateError } from "../errors.js";
import type { History } from "../history/history.js";
import type { Migration } from "../migration.js";
import { compareNumbers, withoutZeros } from "../sources/layouts/versions.js";

/**
 * Throws if a migration would run although a file before it in its folder is not read, such as one in Go. A gap that the
 * database is already past stops nothing. `unread` are the files that look like migrations, as messages show them.
 */
export function refuseGaps(
  running: readonly Migration[],
  all: readonly Migration[],
  unread: readonly string[],
  { applied }: History,
): void {
  for (const file of unread) {
    const gap = versionIn(basename(file));
    if (gap === undefined) continue;
    const isLater = ({ id, name, source }: Migration): boolean =>
      [source, dirname(name)].includes(dirname(file)) && compareNumbers(versionIn(id) ?? "0", gap) > 0;
    const next = running.find(isLater);
    if (!next || all.some((it) => applied.has(it.id) && isLater(it))) continue;
    throw new MigrateError(
      "MISSING_MIGRATION",
      `${next.name} comes after ${file}, which is not read, so a strict run stops here. Nothing was changed.\n` +
        "Rewrite the unread file in SQL or TypeScript under the same name. If the database already has that file's changes, record the rewritten migration with the command mark.",
      { migration: next.id },
    );
  }
}

/** Only Flyway's names, which have two underscores, have a version of several parts. */
function versionIn(name: string): string | undefined {
  const written = /^[VB](\d+(?:[._]\d+)*)__/.exec(name)?.[1] ?? /^V?(\d+)/i.exec(name)?.[1];
  return written?.split(/[._]/).map(withoutZeros).join(".");
}
