import type { Definition, Domain, Model, ModelSet, Topic, Viewable } from "../metamodel.js";
import { originalOf, ownType, rootOf } from "./effective.js";
import { refusal } from "./refusal.js";

/** The definitions that a schema is made of, in the order in which they were compiled. */
export interface Selection {
  topics: Topic[];
  viewables: Viewable[];
  domains: Domain[];
}

export function isViewable(element: Topic | Definition): element is Viewable {
  return ["class", "structure", "association", "view"].includes(element.kind);
}

/** Returns the model's topics and definitions, with each topic followed by its own. */
export function elementsOf(model: Model): (Topic | Definition)[] {
  return model.elements.flatMap((element) => (element.kind === "topic" ? [element, ...element.elements] : [element]));
}

/**
 * Selects all that the `wanted` models define, and what that needs of other models: bases, structures, domains, and the
 * whole topic of each class that is referred to. A translated model stands for its original.
 */
export function select({ all }: ModelSet, wanted: Model[]): Selection {
  const selected = new Set<Topic | Definition>();

  function add(element: Topic | Definition | undefined): void {
    if (!element || selected.has(element)) return;
    selected.add(element);
    for (const needed of needsOf(element)) add(needed);
  }

  for (const model of wanted) for (const element of originalOf(model).elements) add(element);
  // A value of a structure may be of any extension that the models of the selected topics define.
  const inScope = new Set([...selected].flatMap((element) => (element.kind === "topic" ? [element.model] : [])));
  for (const element of [...inScope].flatMap((model) => originalOf(model).elements)) {
    if (element.kind === "structure" && selected.has(rootOf(element))) add(element);
  }
  const elements = all.flatMap(elementsOf).filter((element) => selected.has(element));
  return {
    topics: elements.filter((element) => element.kind === "topic"),
    viewables: elements.filter(isViewable),
    domains: elements.filter((element) => element.kind === "domain"),
  };
}

function needsOf(element: Topic | Definition): (Topic | Definition | undefined)[] {
  if (element.kind === "topic") return [...element.elements, element.base, ...element.dependsOn];
  if (element.kind === "domain")
    return [element.type.kind === "domain" ? element.type.domain : undefined, element.base];
  if (!isViewable(element)) return [];
  const topicOf = ({ topic, qualifiedName }: Viewable) => {
    if (topic) return topic;
    const reason = `${element.qualifiedName} refers to ${qualifiedName}, and ili2pg maps only references to a topic's classes.`;
    throw refusal(element, reason);
  };
  const ofAttributes = element.attributes.flatMap((attribute): (Topic | Definition)[] => {
    const type = ownType(attribute);
    if (type?.kind === "structure") return [type.viewable, ...type.restrictions];
    if (type?.kind === "reference") return [topicOf(type.viewable)];
    return type?.kind === "domain" ? [type.domain] : [];
  });
  const ofRoles = element.roles.flatMap(({ targets }) => targets.map(({ viewable }) => topicOf(viewable)));
  return [...ofAttributes, ...ofRoles, element.base];
}
