import { basename } from "node:path";
import { normalise } from "../../../src/text/decode.js";
import { lineage } from "../inheritance.js";
import type { Cardinality, Model, Topic } from "../metamodel.js";
import { hostOf } from "./associations.js";
import { cardinalityOf, originalOf } from "./effective.js";
import { type Element, flatten, treeOf } from "./elements.js";
import type { Mapping } from "./mapping.js";
import { shorten } from "./names.js";
import type { Row } from "./schema.js";
import { isViewable } from "./selection.js";

// The rows that describe the models themselves. They cover every imported model, whether it has tables or not.

function writtenModels({ models }: Mapping): Model[] {
  return models.all.filter(({ name }) => name !== "INTERLIS");
}

/** Returns the rows of `t_ili2db_model`, one for each file. ili2pg compiles the models from these when it imports data. */
export function modelRows(mapping: Mapping): Row[] {
  const models = writtenModels(mapping);
  const heading = ({ name, imports, translationOf }: Model) => {
    const needed = new Set([...imports, ...(translationOf ? [translationOf] : [])].map((model) => model.name));
    return needed.size > 0 ? `${name}{ ${inHashOrder([...needed]).join(" ")}}` : name;
  };
  return [...new Set(models.map(({ source }) => source))].map((source) => {
    const own = models.filter((model) => model.source === source);
    return {
      filename: basename(source.file),
      iliversion: own[0]?.interlis ?? null,
      modelname: own.map(heading).join(" "),
      content: normalise(source.text),
    };
  });
}

/** Sorts names as a Java HashSet lists them. ili2pg writes a model's imports in that order into the table's key. */
function inHashOrder(names: string[]): string[] {
  let buckets = 16;
  while (names.length > buckets * 0.75) buckets *= 2;
  function bucketOf(name: string): number {
    const hash = [...name].reduce((sum, letter) => (Math.imul(sum, 31) + letter.charCodeAt(0)) | 0, 0);
    return (hash ^ (hash >>> 16)) & (buckets - 1);
  }
  return names.toSorted((a, b) => bucketOf(a) - bucketOf(b));
}

/** Returns the rows of `t_ili2db_meta_attrs`: the meta-attributes as written, and some facts that ili2pg derives. */
export function metaAttributeRows(mapping: Mapping): Row[] {
  const rows = new Map<string, Row>();
  const elements = writtenModels(mapping).flatMap((model) => (model.purpose ? [] : flatten(treeOf(model))));
  for (const element of elements.filter(({ role }) => role !== "minor")) {
    const written = [...(element.annotations ? mapping.meta(element.annotations) : [])].filter(([, value]) => value);
    const derived = Object.entries(factsOf(mapping, element)).map(([name, value]) => [`ili2db.ili.${name}`, value]);
    for (const [name, value] of [...written, ...derived]) {
      if (name === undefined || value === undefined) continue;
      rows.set(`${element.qualifiedName} ${name}`, {
        ilielement: element.qualifiedName,
        attr_name: name,
        attr_value: value,
      });
    }
  }
  return [...rows.values()];
}

const ROLE_KINDS = { association: "ASSOCIATE", aggregation: "AGGREGATE", composition: "COMPOSITE" };

function factsOf(mapping: Mapping, { definition, role }: Element): Record<string, string | undefined> {
  const bounds = (prefix: string, { min, max }: Cardinality) => ({
    [`${prefix}CardinalityMin`]: String(min),
    [`${prefix}CardinalityMax`]: max === Number.POSITIVE_INFINITY ? "*" : String(max),
  });
  switch (definition?.kind) {
    case "model":
      return { lang: definition.language, translationOf: definition.translationOf?.name };
    case "topic":
      return { topicClasses: topicClasses(mapping, definition), bidDomain: definition.basketOid?.qualifiedName };
    case "attribute":
      return bounds("attr", cardinalityOf(definition));
    case "role":
      return { assocKind: ROLE_KINDS[definition.strength], ...bounds("assoc", definition.cardinality) };
    default:
      // ili2c gives a view an optional attribute for each class that it is formed from.
      return role === "base" ? bounds("attr", { min: 0, max: 1 }) : {};
  }
}

/** Lists the table names of the classes whose objects a basket of the topic may hold. */
function topicClasses({ names }: Mapping, topic: Topic): string {
  const viewables = lineage(topic)
    .toReversed()
    .flatMap(({ elements }) => elements.filter(isViewable));
  const replaced = new Set(viewables.map(({ extended, base, kind }) => extended && kind !== "view" && base));
  const transferred = viewables.filter(
    (each) =>
      !(replaced.has(each) || each.abstract || each.kind === "structure" || each.derivedFrom || hostOf(each)) &&
      (each.kind !== "view" || each.topic?.view),
  );
  return transferred
    .map((each) => names.table(each))
    .sort()
    .join(" ");
}

const LABEL_LENGTH = 70;

/** Returns the rows of `t_ili2db_nls`: the label and description of each element, in each language of its model. */
export function labelRows(mapping: Mapping): Row[] {
  const entries = new Map<
    string,
    { meta: Map<string, string>; texts: Map<string | undefined, { name: string; descr: string | null }> }
  >();

  function visit(element: Element, original: Element, language: string | undefined): void {
    const entry = entries.get(original.qualifiedName) ?? { meta: new Map(), texts: new Map() };
    entries.set(original.qualifiedName, entry);
    // A constraint may have the name of an attribute, and then shares its row.
    const descr = element.annotations?.documentation ?? entry.texts.get(language)?.descr ?? null;
    entry.texts.set(language, { name: element.name, descr });
    for (const [name, value] of element.annotations ? mapping.meta(element.annotations) : [])
      entry.meta.set(name, value);
    for (const [index, child] of element.children.entries()) visit(child, original.children[index] ?? child, language);
  }

  // The languages share their meta-attributes. The original comes last, so that its own win.
  for (const model of writtenModels(mapping).toReversed())
    visit(treeOf(model), treeOf(originalOf(model)), model.language);
  return [...entries].flatMap(([ilielement, { meta, texts }]) =>
    [...texts].map(([lang, { name, descr }]) => {
      const label = meta.get(`ili2db.dispName_${lang}`)?.trim() || meta.get("ili2db.dispName")?.trim() || name;

      return { ilielement, lang: lang ?? null, uivariant: "ili", label: shorten(label, LABEL_LENGTH), descr };
    }),
  );
}
