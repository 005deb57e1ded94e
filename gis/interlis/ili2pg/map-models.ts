import { MigrateError } from "../../../src/errors.js";
import { didYouMean, printable } from "../../../src/text/phrases.js";
import type { Model, ModelSet } from "../metamodel.js";
import { classTables, isTransferred } from "./class-tables.js";
import { finish } from "./draft.js";
import { enumerationTables } from "./enumerations.js";
import { layOut } from "./layout.js";
import { startMapping } from "./mapping.js";
import { omissions, readingNotes } from "./omissions.js";
import { type Ili2pgOptions, MODEL_BAKER_DEFAULTS } from "./options.js";
import { refusal } from "./refusal.js";
import type { Ili2pgSchema } from "./schema.js";
import { select } from "./selection.js";
import { importTables, mappingTables } from "./system-tables.js";

/** Returns the schema that ili2pg 5.5 makes of the models. Throws an `UNSUPPORTED` error if it cannot be made exactly. */
export function mapModels(models: ModelSet, given: Ili2pgOptions = MODEL_BAKER_DEFAULTS): Ili2pgSchema {
  const wanted = wantedModels(models, given.models);
  const { options, note } = withBaskets(given, wanted);
  const selection = select(models, wanted);
  const deferring = selection.topics.find(({ deferredGenerics }) => deferredGenerics.length > 0);
  if (deferring && !options.multiSrs) {
    throw refusal(deferring, `${deferring.qualifiedName} has DEFERRED GENERICS, so it needs the option multiSrs.`);
  }
  const mapping = startMapping(models, options);
  if (note) mapping.notes.add(note);
  const { tables: classes, enforced } = classTables(mapping, layOut(mapping, selection.viewables));
  const drafts = [...classes, ...importTables(mapping), ...enumerationTables(mapping, selection)];
  const tables = finish([...drafts, ...mappingTables(mapping, selection.viewables.filter(isTransferred))], options);
  const columns = tables.flatMap((table) => table.columns);
  return {
    name: options.schema,
    // ili2pg asks for the version of PostGIS whenever it connects, so a model without geometries needs it too.
    extensions: columns.some((column) => column.default === "uuid") ? ["postgis", "uuid-ossp"] : ["postgis"],
    sequence: { name: "t_ili2db_seq", min: options.idSeqMin, max: options.idSeqMax },
    tables,
    notes: [...readingNotes(models), ...mapping.notes, ...omissions(models, selection, enforced)],
  };
}

function wantedModels({ models, all }: ModelSet, names: string[] | undefined): Model[] {
  if (models.length === 0) throw new MigrateError("BAD_MODEL", "The file defines no model.");
  if (!names?.length) return models.slice(-1);
  const known = all.map((model) => model.name);
  return names.map((name) => {
    const model = all.find((each) => each.name === name);
    if (model) return model;
    const problem = `The option models names ${printable(name)}, which the file neither defines nor imports.`;
    throw new MigrateError("BAD_CONFIG", problem + didYouMean(name, known));
  });
}

/** ili2pg refuses some models without the column t_basket, so the column is added unless the options forbid it. */
function withBaskets(options: Ili2pgOptions, wanted: Model[]): { options: Ili2pgOptions; note?: string } {
  const topics = wanted.flatMap(({ elements }) => elements.filter((element) => element.kind === "topic"));
  const topic = topics.find(({ base, basketOid }) => base || basketOid);
  if (!topic || options.createBasketCol) return { options };
  const reason = `${topic.qualifiedName} ${topic.base ? "extends another topic" : "has a BASKET OID"}`;
  if (options.createBasketCol === false) throw refusal(topic, `${reason}, so ili2pg needs createBasketCol=true.`);
  const note = `The tables have the column t_basket, which ili2pg needs because ${reason}.`;
  return { options: { ...options, createBasketCol: true }, note };
}
