import { MigrateError } from "../../../src/errors.js";
import { readSource } from "../model-text.js";
import { languageOf, wordsOf } from "../syntax/outline.js";
import type { Glossary } from "./names.js";

/** A model with its topics, a topic with its tables, or a table with its attributes. */
interface Node {
  name: string;
  children: Node[];
  /** The lines of an attribute of the type SURFACE or AREA have a table of their own. */
  isSurface?: boolean;
}

const LEVELS = ["topics", "tables", "attributes"];

/** Reads the names of an INTERLIS 1 model. */
async function readOutline(path: string): Promise<Node> {
  const { file, text } = await readSource(path);
  if (languageOf(text).interlis !== "1")
    throw new MigrateError("BAD_MODEL", `${file} is not an INTERLIS 1 model, which begins with TRANSFER.`);
  const words = Array.from(wordsOf(text), (word) => word.text);
  const surfaceTypes = new Set(["SURFACE", "AREA"]);
  const model: Node = { name: "", children: [] };
  let inLineAttributes = false;
  for (const [index, word] of words.entries()) {
    if (word === "LINEATTR" || word === "END") inLineAttributes = word === "LINEATTR";
    const [next = "", second = "", third = ""] = words.slice(index + 1, index + 4);
    const topic = model.children.at(-1);
    if (word === "MODEL") model.name = next;
    else if (word === "TOPIC") model.children.push({ name: next, children: [] });
    else if (word === "TABLE") topic?.children.push({ name: next, children: [] });
    else if (word === "END" && next === model.name && second === "." && !isOpenTopic(topic, next, words, index))
      return model;
    else if (next === "=" && surfaceTypes.has(second)) surfaceTypes.add(word);
    else if (next === ":" && !inLineAttributes) {
      const isSurface = surfaceTypes.has(second === "OPTIONAL" ? third : second);
      topic?.children.at(-1)?.children.push({ name: word, children: [], isSurface });
    }
  }
  throw new MigrateError("BAD_MODEL", `${file} has no whole model, from "MODEL Name" to "END Name.".`);
}

/** Says whether `END Name.` closes a topic that has the model's name. The model's own end, or a topic, then follows. */
function isOpenTopic(topic: Node | undefined, name: string, words: string[], end: number): boolean {
  return topic?.name === name && ["END", "TOPIC"].includes(words[end + 3] ?? "");
}

/** Pairs the names of two INTERLIS 1 models, of which one translates the other, by their positions. */
export async function modelsGlossary(fromPath: string, toPath: string): Promise<Glossary> {
  const [from, to] = [await readOutline(fromPath), await readOutline(toPath)];
  const pairs = (left: Node, right: Node, level: number): [Node, Node][] => {
    if (left.children.length !== right.children.length) {
      const counts = `${left.name} has ${left.children.length}, and ${right.name} has ${right.children.length}`;
      throw new MigrateError("BAD_MODEL", `The two models differ in their ${LEVELS[level]}: ${counts}.`);
    }
    return left.children.map((child, index) => [child, right.children[index] as Node]);
  };
  const names = new Map([[`model ${from.name}`, to.name]]);
  for (const [topic, otherTopic] of pairs(from, to, 0)) {
    names.set(`topic ${topic.name}`, otherTopic.name);
    const tables = pairs(topic, otherTopic, 1);
    for (const [table, otherTable] of tables)
      for (const [attribute, otherAttribute] of pairs(table, otherTable, 2)) {
        if (attribute.isSurface !== otherAttribute.isSurface) {
          const both = `${table.name}.${attribute.name} and ${otherTable.name}.${otherAttribute.name}`;
          throw new MigrateError("BAD_MODEL", `The two models differ: only one of ${both} is a surface.`);
        }
        if (attribute.isSurface)
          names.set(`table ${topic.name} ${table.name}_${attribute.name}`, `${otherTable.name}_${otherAttribute.name}`);
      }
    for (const [table, otherTable] of tables) names.set(`table ${topic.name} ${table.name}`, otherTable.name);
  }
  return ({ kind, name, topic }) => {
    const translation = names.get(kind === "table" ? `table ${topic} ${name}` : `${kind} ${name}`);
    return translation === undefined ? [] : [translation];
  };
}
