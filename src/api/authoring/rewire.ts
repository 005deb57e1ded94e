import { MigrateError } from "../../errors.js";
import type { Migration } from "../../migration.js";
import { PYTHON_DEPENDS } from "../../sources/code/python.js";
import { migrationFile } from "../../sources/migration-file.js";
import { readHeader } from "../../sources/sql/header.js";
import { headerWord } from "../../text/ids.js";
import { markAsRewriteOf, withoutMark } from "../../text/rewritten.js";
import type { Drafts } from "./rewrite.js";

const SQL_DEPENDS = /^[ \t]*--+[ \t]*depends[ \t]*:.*(\n|$)/gim;
const STRING = String.raw`"[^"\n]*"|'[^'\n]*'`;
const CODE_DEPENDS = new RegExp(
  String.raw`(\bdepends["']?\s*(?::[^=\n;]{1,80}(?==)|)\s*[=:]\s*)(\[(?:${STRING}|[^\]])*\]|${STRING})`,
  "g",
);

/** Says whether a migration's file may be rewritten. An installed package's files are not the project's to change. */
export function isWritable(migration: Migration): migration is Migration & Required<Pick<Migration, "files">> {
  return migration.files !== undefined && !/[/\\]node_modules[/\\]/.test(migration.files.path);
}

export function dependsLine(depends: readonly string[]): string {
  return `${["-- depends:", ...depends.map(headerWord)].join(" ")}\n`;
}

/**
 * Drafts the migration's file with other dependencies, in a way that does not count as a change. Resolves to the
 * draft.
 */
export async function rewire(migration: Migration, depends: readonly string[], drafts: Drafts): Promise<Migration> {
  const former = migration.text();
  if (isWritable(migration) && former !== undefined) {
    // Each candidate is read back, since only running code can tell what it exports.
    for (const text of candidates(migration, former, depends)) {
      const draft = migrationFile(migration, { drafts: new Map([[migration.files.path, text]]) });
      const declared = await draft.load().then(
        (content) => content.depends.map(({ id }) => id),
        () => undefined,
      );
      if (JSON.stringify(declared) !== JSON.stringify(depends)) continue;
      drafts.set(migration.files.path, text);
      return draft;
    }
  }
  const message =
    `The dependencies of ${migration.name} cannot be rewritten. ` +
    "Only a plain list of ids, in a file of this project, can be rewritten. Nothing was changed.";
  throw new MigrateError("BAD_MIGRATION", message, { migration: migration.id });
}

function* candidates({ name, format }: Migration, former: string, depends: readonly string[]): Generator<string> {
  const text = withoutMark(former);
  if (format === "sql") {
    const { end } = readHeader({ name, text });
    const at = Math.max(0, text.slice(0, end).search(SQL_DEPENDS));
    const line = dependsLine(depends);
    // The mark stays above the first statement, since yoyo would send a comment after the last to the server.
    yield markAsRewriteOf(
      former,
      text.slice(0, at) + line + text.slice(at, end).replace(SQL_DEPENDS, "") + text.slice(end),
      at + line.length,
      "--",
    );
    return;
  }
  for (const { 0: whole, 1: lead = "", 2: list = "", index } of text.matchAll(
    format === "py" ? PYTHON_DEPENDS : CODE_DEPENDS,
  )) {
    const single = list.includes("'") && depends.every((id) => !/['\\\n]/.test(id));
    const items = depends.map((id) => (single ? `'${id}'` : JSON.stringify(id))).join(", ");
    const edited = `${text.slice(0, index)}${lead}[${items}]${text.slice(index + whole.length)}`.replace(/\n?$/, "\n");
    yield markAsRewriteOf(former, edited, edited.length, format === "py" ? "#" : "//");
  }
}
