import type { Model, Topic } from "../metamodel.js";
import type { ParsedFile } from "../syntax/parse.js";
import type * as tree from "../syntax/tree.js";
import { parseBuiltIn } from "./built-in.js";
import { addDefinition } from "./definitions.js";
import { define, extending, type Known, lookUp, named, refuse, type Scope } from "./scope.js";
import { linkTranslation } from "./translations.js";
import { domainOf } from "./types.js";

/** Resolves the models of some files, after the built-in one. Each model must come after those that it needs. */
export function resolveModels(files: ParsedFile[]): Model[] {
  const known: Known = { definitions: new Map(), members: new Map(), copies: 0 };
  const models = new Map<string, Model>();
  for (const file of [parseBuiltIn(), ...files])
    for (const written of file.models) models.set(written.name, resolveModel(known, models, file, written));
  return [...models.values()];
}

function resolveModel(known: Known, earlier: Map<string, Model>, file: ParsedFile, written: tree.Model): Model {
  const { properties: _, imports, translationOf, elements, ...header } = written;
  const twin = earlier.get(written.name)?.position;
  if (twin) refuse(written, `The model ${written.name} is already defined at ${twin.file}:${twin.line}.`);
  const find = (ref: tree.Ref): Model =>
    earlier.get(ref.name) ??
    refuse(ref, `The model ${ref.name} must be defined before ${written.name}, which needs it.`);
  const model: Model = {
    kind: "model",
    ...header,
    qualifiedName: written.name,
    interlis: file.interlis,
    source: file.source,
    translationOf: undefined,
    imports: [...new Set(imports.map((entry) => find(entry.model)))],
    elements: [],
  };
  const unqualified = imports.filter((entry) => entry.unqualified).map((entry) => find(entry.model));
  const scope: Scope = { known, builtIn: earlier.get("INTERLIS") ?? model, model, topic: undefined, unqualified };
  for (const element of elements) {
    if (element.kind === "topic") addTopic(scope, element);
    else addDefinition(scope, element);
  }
  if (translationOf) linkTranslation(model, find(translationOf));
  return model;
}

function addTopic(scope: Scope, written: tree.Topic): void {
  const topic = define<Topic>(scope, {
    kind: "topic",
    ...named(scope.model, written),
    ...extending(written, written.base && lookUp(scope, written.base, ["topic"])),
    model: scope.model,
    view: written.view,
    basketOid: written.basketOid && domainOf(scope, written.basketOid, "oid"),
    oid: written.oid && domainOf(scope, written.oid, "oid"),
    dependsOn: written.dependsOn.map((ref) => lookUp(scope, ref, ["topic"])),
    deferredGenerics: written.deferredGenerics.map((ref) => domainOf(scope, ref, "coord")),
    elements: [],
  });
  for (const element of written.elements) addDefinition({ ...scope, topic }, element);
}
