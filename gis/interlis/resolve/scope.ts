import { didYouMean } from "../../../src/text/phrases.js";
import { lineage } from "../inheritance.js";
import { LIMITS } from "../limits.js";
import type {
  Attribute,
  Contained,
  Definition,
  Extendable,
  Model,
  Named,
  Role,
  Topic,
  Viewable,
} from "../metamodel.js";
import { ModelError } from "../model-error.js";
import type { Head, Ref } from "../syntax/tree.js";

type Element = Topic | Definition;
type Kind = Element["kind"];
/** The element types that can have one of the kinds `K`. */
type OfKind<K extends Kind, E extends Element = Element> = E extends unknown
  ? K & E["kind"] extends never
    ? never
    : E
  : never;

/** What is known while the models of one set are resolved. INTERLIS defines a name before its use, so one pass does. */
export interface Known {
  /** The definitions of each model and topic, by name. Kinds in different namespaces can share a name. */
  definitions: Map<Model | Topic, Map<string, Element[]>>;
  /** The attributes and roles written in each viewable, by name. */
  members: Map<Viewable, Map<string, Attribute | Role>>;
  /** The number of enumeration values and attributes that have been copied so far. */
  copies: number;
}

/** The place at which a name is written. */
export interface Scope {
  known: Known;
  builtIn: Model;
  model: Model;
  topic: Topic | undefined;
  /** The models after `IMPORTS UNQUALIFIED`. */
  unqualified: Model[];
}

export const VIEWABLES = ["class", "structure", "association", "view"] as const;

export function refuse(at: Pick<Ref, "position">, problem: string): never {
  throw new ModelError(at.position, problem);
}

/** Returns the members that every definition in a model or a topic has. */
export function contained({ model, topic }: Scope, head: Head): Contained & { translationOf: undefined } {
  return { ...named(topic ?? model, head), model, topic };
}

export function named(
  container: Named,
  { name, position, documentation, meta }: Head,
): Named & { translationOf: undefined } {
  return {
    name,
    qualifiedName: `${container.qualifiedName}.${name}`,
    position,
    documentation,
    meta,
    translationOf: undefined,
  };
}

/** Returns what a definition says of its inheritance, and refuses a base that cannot be extended. */
export function extending<T extends Named & Extendable<T>>(head: Head, base: T | undefined): Extendable<T> {
  const [abstract, final] = [head.properties.includes("ABSTRACT"), head.properties.includes("FINAL")];
  if (abstract && final) refuse(head, `${head.name} cannot be both ABSTRACT and FINAL.`);
  if (base?.final) refuse(head, `${head.name} cannot extend ${base.qualifiedName}, which is FINAL.`);
  if (lineage(base).length > LIMITS.inheritance)
    throw new ModelError(head.position, `${head.name} has more than ${LIMITS.inheritance} bases.`, "LIMIT_EXCEEDED");
  return { base, abstract, final };
}

/** Counts what a definition copies from another. A short file could otherwise fill the memory. */
export function countCopies({ known }: Scope, at: Pick<Ref, "position">, count: number): void {
  known.copies += count;
  if (known.copies > LIMITS.copies)
    throw new ModelError(
      at.position,
      `The models inherit more than ${LIMITS.copies} enumeration values and attributes of views.`,
      "LIMIT_EXCEEDED",
    );
}

function namespaceOf(kind: Kind): string {
  return ["topic", "domain", ...VIEWABLES].includes(kind) ? "types" : kind;
}

/** Adds a definition to its model or topic, from where later definitions can name it. */
export function define<T extends Element>(scope: Scope, element: T): T {
  const container = scope.topic ?? scope.model;
  const byName = scope.known.definitions.get(container) ?? new Map<string, Element[]>();
  const namesakes = byName.get(element.name) ?? [];
  const earlier = namesakes.find(({ kind }) => namespaceOf(kind) === namespaceOf(element.kind));
  if (earlier)
    refuse(
      element,
      `${container.qualifiedName} already has the ${earlier.kind} ${earlier.name}, at line ${earlier.position.line}.`,
    );
  scope.known.definitions.set(container, byName.set(element.name, [...namesakes, element]));
  (container.elements as Element[]).push(element);
  return element;
}

export function findIn<K extends Kind>(
  scope: Scope,
  containers: (Model | Topic)[],
  name: string,
  kinds: readonly K[],
): OfKind<K> | undefined {
  return containers
    .flatMap((container) => scope.known.definitions.get(container)?.get(name) ?? [])
    .find((element): element is OfKind<K> => (kinds as readonly Kind[]).includes(element.kind));
}

/** Returns the definition that `Name`, `Model.Name` or `Model.Topic.Name` means, which must be of one of `kinds`. */
export function lookUp<K extends Kind>(scope: Scope, ref: Ref, kinds: readonly K[]): OfKind<K> {
  const parts = ref.name.split(".");
  const name = parts.pop() ?? "";
  const containers = containersOf(scope, ref, parts);
  const found = findIn(scope, containers, name, kinds);
  if (found) return found;

  const wanted = kinds.join(" or ");
  const visible: Element[] = containers.flatMap(({ elements }) => elements);
  const namesake = visible.find((element) => element.name === name);
  if (namesake)
    refuse(
      ref,
      `Expected the name of ${/^[aeio]/.test(wanted) ? "an" : "a"} ${wanted}, but found the ${namesake.kind} ${namesake.qualifiedName}.`,
    );
  const elsewhere =
    parts.length === 0 ? findIn(scope, [...scope.model.imports, scope.builtIn], name, kinds) : undefined;
  const candidates = visible
    .filter(({ kind }) => (kinds as readonly Kind[]).includes(kind))
    .map((element) => element.name);
  const advice = elsewhere ? ` Did you mean "${elsewhere.qualifiedName}"?` : didYouMean(name, candidates);
  return refuse(ref, `No ${wanted} ${ref.name} is defined before this point.${advice}`);
}

function containersOf(scope: Scope, ref: Ref, [modelName, topicName, ...more]: string[]): (Model | Topic)[] {
  if (modelName === undefined) {
    const always = ["SIGN", "REFSYSTEM", "METAOBJECT"].includes(ref.name) ? [scope.builtIn] : [];
    return [...lineage(scope.topic), scope.model, ...scope.unqualified, ...always];
  }
  if (more.length > 0) refuse(ref, `The name ${ref.name} has too many parts. The longest form is Model.Topic.Name.`);
  const model = [scope.model, scope.builtIn, ...scope.model.imports].find(({ name }) => name === modelName);
  if (!model) {
    const advice = findIn(scope, [scope.model], modelName, ["topic"])
      ? `Write ${scope.model.name}.${ref.name}.`
      : `Add "IMPORTS ${modelName};".`;
    refuse(ref, `${scope.model.name} imports no model ${modelName}. ${advice}`);
  }
  if (topicName === undefined) return [model];
  return lineage(lookUp(scope, { ...ref, name: `${modelName}.${topicName}` }, ["topic"]));
}

/** Returns the attribute or role of that name which a viewable has or inherits. */
export function findMember(
  { known }: Scope,
  viewable: Viewable | undefined,
  name: string,
): Attribute | Role | undefined {
  return lineage(viewable)
    .map((link) => known.members.get(link)?.get(name))
    .find(Boolean);
}
