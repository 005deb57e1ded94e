import type { Constraint, ModelSet } from "../metamodel.js";
import { notesOn } from "../notes.js";
import { isTransferred } from "./class-tables.js";
import { elementsOf, type Selection } from "./selection.js";

/** Returns the notes from reading the models, without those on views and constraints. `omissions` knows more of those. */
export function readingNotes({ models, notes }: ModelSet): string[] {
  const replaced = new Set(notesOn(models));
  return notes.filter((note) => !replaced.has(note));
}

/** Returns sentences that name what the schema leaves out of the models. `enforced` are the constraints with an index. */
export function omissions(
  { models }: ModelSet,
  { viewables, domains }: Selection,
  enforced: Set<Constraint>,
): string[] {
  const nameOf = ({ owner, name }: Constraint) => `${owner.qualifiedName}.${name}`;
  const constraints = [...viewables, ...domains].flatMap((each) =>
    each.model.name === "INTERLIS" ? [] : each.constraints,
  );
  const elements = models.flatMap((model) => (model.translationOf ? [] : elementsOf(model)));
  const unselected = elements.filter((each) => each.kind === "class" && !each.abstract && !viewables.includes(each));
  const graphics = elements.filter(({ kind }) => kind === "graphic");
  const virtual = viewables.filter((each) => !isTransferred(each) || each.derivedFrom);
  const lists: [string, string[]][] = [
    [
      "These classes get no tables unless the option models names their model",
      unselected.map((each) => each.qualifiedName),
    ],
    [
      "These views, graphics and derived associations get no tables",
      [...virtual, ...graphics].map((each) => each.qualifiedName),
    ],
    ["The database does not enforce these constraints", constraints.filter((each) => !enforced.has(each)).map(nameOf)],
    [
      "As in ili2pg, the indexes of these constraints ignore their WHERE",
      [...enforced].filter((each) => each.kind === "unique" && each.conditional).map(nameOf),
    ],
  ];
  return lists.flatMap(([sentence, names]) => (names.length > 0 ? [`${sentence}: ${names.join(", ")}.`] : []));
}
