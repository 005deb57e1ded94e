import { type GenerateOptions, MigrateError } from "../../../src/index.js";
import { nearest, shellWord } from "../../../src/text/phrases.js";
import { someNames } from "../../../src/text/some-names.js";

/** The renames that a person has given, and the way to ask for the others. */
export type Answers = Pick<GenerateOptions, "chooseRename"> & { given: Readonly<Record<string, string>> };

export type PossibleRename = Parameters<NonNullable<Answers["chooseRename"]>>[0];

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
  return ` If it is only renamed, pass --rename ${shellWord(name)}=${next}`;
}
