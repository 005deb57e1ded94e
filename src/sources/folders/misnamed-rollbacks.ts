import { basename, extname } from "node:path";
import { isSlipFor, isUndoWord, mayBeUndoWord, wordsOf } from "../../text/sql/undo-words.js";
import type { Entry } from "../layouts/listing.js";
import { DOWN, UP } from "../layouts/pairs.js";
import { ROLLBACK } from "../layouts/plain.js";
import { originalOf } from "./copies.js";

/** The names of a migration and of its rollback may differ in these words too. */
const FORWARD_WORDS = /^(up|do|apply|forward|upgrade|deploy|migrate|migration|sql)$/;
/** The number that a key begins with, which may have several parts, and the words after it. */
const NUMBERED_KEY = /^((?:v )?[\d ]*\d)(?: (.*))?$/;
/** `001_create_users` and `001_drop_users` are a pair. */
const CREATING = / (create|add)\b/;

const keyOf = (words: readonly string[]): string =>
  words
    .filter((word) => !FORWARD_WORDS.test(word))
    .map((word) => word.replace(/^0+(?=\d)/, ""))
    .join(" ");

/**
 * Returns a function that says why an entry of this folder may be a misnamed rollback, if it may. An undo word in a
 * name is not enough, since `0007_add_undo_log` is honest: the rest of the name has to be that of another migration.
 */
export function misnamedRollbacks(entries: readonly Entry[]): (entry: Entry) => string | undefined {
  let keyed: [string, Entry][] | undefined;

  function partnerOf(entry: Entry, words: readonly string[], at: number): Entry | undefined {
    keyed ??= entries.map((it) => [keyOf(wordsOf(it.id)), it]);
    const others = keyed.filter(([, it]) => it !== entry);
    const key = keyOf(words.toSpliced(at, 1));
    const find = (fits: (other: string) => boolean): Entry | undefined => others.find(([other]) => fits(other))?.[1];
    const [, number, rest] = NUMBERED_KEY.exec(key) ?? [];
    const word = words[at] ?? "";
    if (word === "drop") return number ? find((other) => other.replace(CREATING, "") === key) : undefined;
    const namesake = find((other) => other === key);
    if (namesake || !number || !isUndoWord(word)) return namesake;
    // `0001_rollback` has nothing but its number in common with `0001_users`.
    if (!rest) return find((other) => other.startsWith(`${key} `) && !isUndoing(other));
    // `0001_drop_user_rollback` has its number and a word in common with `0001_create_users`. A number that more
    // files have is a date, and says nothing.
    const [twin, third] = others.filter(([other]) => NUMBERED_KEY.exec(other)?.[1] === number);
    if (!twin || third || at < words.length - 1 || isUndoing(twin[0])) return undefined;
    const theirs = twin[0].split(" ");
    return rest.split(" ").some((own) => theirs.some((it) => isSlipFor(own, it))) ? twin[1] : undefined;
  }

  return (entry) => {
    // A file that a tool's journal or plan lists is a migration, whatever its name.
    if (entry.toolKey !== undefined) return undefined;
    const id = originalOf(entry.id, () => true) ?? entry.id;
    const words = wordsOf(id);
    for (const [at, word] of words.entries()) {
      // Without a number, `audit_undo_log` and `audit_log` could well be two migrations.
      const counts = at === 0 || at === words.length - 1 || /^v?\d/i.test(id);
      const partner = counts && (mayBeUndoWord(word) || word === "drop") ? partnerOf(entry, words, at) : undefined;
      if (partner) return `its name suggests that it is the rollback of ${partner.file}. ${adviceFor(partner)}`;
    }
    const suffix = extname(id);
    const stem = id.slice(0, id.length - suffix.length);
    if (!isUndoWord(suffix.slice(1).toLowerCase()) || !/\p{L}/u.test(stem)) return undefined;
    return `its name ends like the name of a rollback. The rollback of ${stem}.sql has to be named ${stem}${ROLLBACK}.`;
  };
}

function isUndoing(key: string): boolean {
  return isUndoWord(key.split(" ").at(-1) ?? "");
}

function adviceFor({ id, file, rollback }: Entry): string {
  if (rollback) return `That migration already has the rollback ${rollback}.`;
  if (extname(file) !== ".sql") return `To undo that migration, export a function "rollback" from its own file.`;
  if (basename(file) !== file) return `To undo that migration, put a file down.sql in its folder.`;
  return `If the file is that rollback, rename it to ${id}${file === id + UP ? DOWN : ROLLBACK}.`;
}
