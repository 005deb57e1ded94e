import { type GenerateOptions, MigrateError } from "../../../src/index.js";
import { nearest, shellWord } from "../../../src/text/phrases.js";
import { someNames } from "../../../src/text/some-names.js";
import { isEnumeration } from "./installed.js";
import type { Versions } from "./versions.js";

/** The renames that a person has given, and the way to ask for the others. */
export type Answers = Pick<GenerateOptions, "chooseRename"> & { given: Readonly<Record<string, string>> };

type PossibleRename = Parameters<NonNullable<Answers["chooseRename"]>>[0];

interface Question extends PossibleRename {
  /** Another way in which a person may write the old name. */
  otherSpelling?: string;
  /** What may stand before the new name. */
  prefix?: string;
}

/** Resolves to the candidate that a value or a class is renamed to, or to undefined if it is removed. */
export async function newNameOf({ given, chooseRename }: Answers, question: Question): Promise<string | undefined> {
  const { kind, name, candidates, otherSpelling, prefix = "" } = question;
  const answer =
    Object.entries(given).find(([old]) => old === name || old === otherSpelling)?.[1] ??
    (candidates.length > 0 ? await chooseRename?.({ kind, name, candidates }) : undefined);
  if (answer === undefined) return undefined;
  const renamed = candidates.find((it) => answer === it || answer === prefix + it);
  if (renamed !== undefined) return renamed;
  const problem = `${name} cannot be renamed to "${answer}", since that is not a new ${kind} of the same table.`;
  throw new MigrateError("USAGE", problem + nearest(answer, candidates));
}

/** Gives a sentence with the flag for a rename. It picks none of several candidates, since a wrong one would falsify rows. */
export function renameHint(name: string, candidates: readonly string[]): string {
  const [first, second] = candidates;
  if (first === undefined) return "";
  const next = second === undefined ? shellWord(first) : `NEW with one of ${someNames(candidates)}`;
  return ` If it was only renamed, pass --rename ${shellWord(name)}=${next}`;
}

/** The columns that ili2pg adds by itself, and that no attribute can become. */
const OWN_COLUMN = /^t_(id|type|basket|datasetname|ili_tid|seq|user|createdate|lastchange)$/;

/** Narrows the new names that a table or a column may have got to those that are worth a question. */
export function sensibleCandidates(
  { installed, wanted }: Versions,
  { kind, name, candidates }: PossibleRename,
): string[] {
  const old = name.split(".").at(-1) ?? name;
  if (kind === "column") return OWN_COLUMN.test(old) ? [] : candidates.filter((it) => !OWN_COLUMN.test(it));
  const holdsValues = isEnumeration(installed.tables.get(old) ?? []);
  // An enumeration's table follows the columns that hold its ids.
  if (holdsValues && [...installed.references.values()].includes(old)) return [];
  const enumerations = wanted.tables.flatMap((it) => (it.kind === "enumeration" ? it.name : []));
  return candidates.filter((it) => enumerations.includes(it) === holdsValues);
}
