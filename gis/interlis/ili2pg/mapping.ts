import type { Annotated, Attribute, Domain, ModelSet, Named } from "../metamodel.js";
import { originalOf } from "./effective.js";
import { flatten, treeOf } from "./elements.js";
import { Names, type Translate } from "./names.js";
import type { Ili2pgOptions } from "./options.js";
import type { ElementPath, Row } from "./schema.js";

/** What the steps of one mapping share: its input, and what they collect for the `t_ili2db_*` tables. */
export interface Mapping {
  models: ModelSet;
  options: Ili2pgOptions;
  names: Names;
  translate: Translate;
  /** Returns the element's meta-attributes, with those that the options add. */
  meta(element: Annotated): ReadonlyMap<string, string>;
  /** The domains and attributes whose enumerations get rows. */
  enumerations: Set<Domain | Attribute>;
  /** How a class or an attribute was transformed, by its qualified name. */
  transformations: Tags<{ iliname: string }>;
  tableProperties: Tags<{ tablename: string }>;
  columnProperties: Tags<{ tablename: string; subtype: string | null; columnname: string }>;
  notes: Set<string>;
}

/** The rows of a table that gives things tags. A later setting of a tag replaces the earlier one. */
export class Tags<Subject extends Row> {
  readonly #rows = new Map<string, Row>();

  set(subject: Subject, tags: Record<string, string | undefined>): void {
    for (const [name, setting] of Object.entries(tags)) {
      const row = { ...subject, tag: `ch.ehi.ili2db.${name}` };
      if (setting !== undefined) this.#rows.set(JSON.stringify(row), { ...row, setting });
    }
  }

  rows(): Row[] {
    return [...this.#rows.values()];
  }
}

export function startMapping(models: ModelSet, options: Ili2pgOptions): Mapping {
  const notes = new Set<string>();
  const translate = translator(models, options.nameLang ?? []);
  const added = addedMeta(models, options, notes);
  return {
    models,
    options,
    names: new Names(options, translate),
    translate,
    meta: (element) => added.get(element) ?? element.meta,
    enumerations: new Set(),
    transformations: new Tags(),
    tableProperties: new Tags(),
    columnProperties: new Tags(),
    notes,
  };
}

export function pathOf({ qualifiedName }: Named): ElementPath {
  const [model = "", ...path] = qualifiedName.split(".");
  return { model, path: path.join(".") };
}

function addedMeta({ all }: ModelSet, options: Ili2pgOptions, notes: Set<string>): Map<Annotated, Map<string, string>> {
  const added = new Map<Annotated, Map<string, string>>();
  if (options.metaAttributes) {
    const elements = new Map(
      all
        .map(treeOf)
        .flatMap(flatten)
        .map((each) => [each.qualifiedName, each.annotations]),
    );
    for (const [name, values] of options.metaAttributes) {
      const element = elements.get(name);
      if (element) added.set(element, new Map([...values, ...element.meta]));
      else notes.add(`iliMetaAttrs has a section for ${name}, which is not in the models.`);
    }
  }
  for (const [name, code] of Object.entries(options.modelSrsCode ?? {})) {
    const model = all.find((each) => each.name === name);
    if (model) added.set(model, new Map([...(added.get(model) ?? model.meta), ["CRS", `EPSG:${code}`]]));
    else notes.add(`modelSrsCode names ${name}, which is not one of the models.`);
  }
  return added;
}

function translator({ all }: ModelSet, languages: string[]): Translate {
  const translations = new Map<Named, Named>();
  // The preferred language comes last, so that it replaces the others.
  for (const language of languages.toReversed()) {
    for (const model of all.filter((each) => each.language === language)) {
      for (const { definition } of flatten(treeOf(model))) {
        if (definition) translations.set(originalOf<Translated>(definition), definition);
      }
    }
  }
  return <T extends Translated>(definition: T) =>
    (translations.get(originalOf<Translated>(definition)) ?? definition) as T;
}

type Translated = Named & { translationOf: Translated | undefined };
