import { allMembers, concreteType, isMandatory } from "./inheritance.js";
import type {
  Attribute,
  Cardinality,
  Definition,
  Domain,
  EnumerationValue,
  Model,
  Role,
  Type,
  Viewable,
} from "./metamodel.js";

type Box = Viewable | Domain;

/** A list of municipalities would otherwise make one box taller than the whole diagram. */
const MAX_VALUES = 12;
const WHOLE_END = { association: "--", aggregation: "o--", composition: "*--" };

/** Draws the classes, structures, associations and enumerations of some models as a Mermaid class diagram. */
export function drawModels(models: Model[]): string {
  const ids = new Map<Box, string>();
  const idOf = (box: Box): string => {
    // A dot means nesting to Mermaid. The number keeps `A_B.C` and `A.B_C` apart, and names apart from keywords.
    const id = ids.get(box) ?? `${box.name}_${ids.size + 1}`;
    ids.set(box, id);
    return id;
  };
  const lines = ["classDiagram"];
  const relations: string[] = [];
  for (const container of models.flatMap((model) => [
    model,
    ...model.elements.filter((element) => element.kind === "topic"),
  ])) {
    const definitions = container.elements.flatMap((element) => (element.kind === "topic" ? [] : [element]));
    const boxes = definitions.filter(isBox).flatMap((box) => boxLines(box, idOf(box)));
    const title =
      container.kind === "topic" && models.length > 1 ? `${container.model.name}_${container.name}` : container.name;
    // Mermaid's keywords begin with a small letter.
    const frame = /^[a-z]/.test(title) ? `\`${title}\`` : title;
    if (boxes.length > 0) lines.push(`  namespace ${frame} {`, boxes.map((line) => `    ${line}`).join("\n"), "  }");
    for (const definition of definitions) for (const line of relationsOf(definition, idOf)) relations.push(`  ${line}`);
  }
  const imported = [...ids].filter(([box]) => !models.includes(box.model));
  const outside = imported.map(([box, id]) => `  class ${id}["${box.qualifiedName}"]`);
  const body = [...outside, ...relations];
  // Mermaid refuses a diagram with nothing in it.
  if (ids.size === 0) body.push('  note "No classes, structures or enumerations"');
  return [...lines, ...body].join("\n");
}

/** An association is a line, unless it has more to show than two roles. */
function isBox(definition: Definition): definition is Box {
  if (definition.kind === "domain") return definition.type.kind === "enumeration";
  if (definition.kind !== "association") return "attributes" in definition;
  const roles = allMembers(definition, "roles");
  const inherits = definition.base !== undefined || definition.extensions.length > 0;
  return roles.length !== 2 || definition.attributes.length > 0 || inherits || definition.targetOf.length > 0;
}

function boxLines(box: Box, id: string): string[] {
  const kind = box.kind === "domain" ? "enumeration" : box.kind === "class" ? "" : box.kind;
  const stereotype = `${box.abstract ? "abstract " : ""}${kind}`.trim();
  const members = box.kind === "domain" ? valueLines(box.type) : box.attributes.map(attributeLine);
  const inner = [...(stereotype ? [`<<${stereotype}>>`] : []), ...members];
  const head = `class ${id}["${box.name}"]`;
  return inner.length === 0 ? [head] : [`${head} {`, ...inner.map((line) => `  ${line}`), "}"];
}

function valueLines(type: Type): string[] {
  const leaves = (values: EnumerationValue[]): string[] =>
    values.flatMap(({ name, children }) =>
      children.length === 0 ? [name] : leaves(children).map((leaf) => `${name}.${leaf}`),
    );
  const all = type.kind === "enumeration" ? leaves(type.values) : [];
  return all.length <= MAX_VALUES ? all : [...all.slice(0, MAX_VALUES - 1), `and ${all.length - MAX_VALUES + 1} more`];
}

function cardinalityOf(attribute: Attribute): Cardinality {
  return attribute.collection ?? { min: isMandatory(attribute) ? 1 : 0, max: 1 };
}

function range({ min, max }: Cardinality): string {
  return min === max ? String(min) : `${min}..${max === Infinity ? "*" : max}`;
}

function attributeLine(attribute: Attribute): string {
  const { name, type } = attribute;
  const line = `${name} [${range(cardinalityOf(attribute))}]${type ? ` : ${typeName(type)}` : ""}`;
  // Mermaid would set the text between two stars in italics, so the first is written as an entity.
  return line.replace(/\*(?=.*\*)/, "#42;");
}

/** The names have no parentheses, which would make Mermaid take the attribute for a method. */
function typeName(type: Type): string {
  switch (type.kind) {
    case "domain":
      return type.domain.name;
    case "allOf":
      return `ALL OF ${type.domain.name}`;
    case "text":
      return `${type.multiline ? "MTEXT" : "TEXT"}${type.maxLength ? `*${type.maxLength}` : ""}`;
    case "numeric":
      return `${type.range ? `${type.range.min}..${type.range.max}` : "NUMERIC"}${type.unit ? ` ${type.unit.name}` : ""}`;
    case "enumeration":
      return "enumeration";
    case "formatted":
      return (type.domain ?? type.structure)?.name ?? "FORMAT";
    case "reference":
    case "structure":
      return type.viewable.name;
    case "meta":
      return type.of.toUpperCase();
    default:
      return `${"multi" in type && type.multi ? "MULTI" : ""}${type.kind.toUpperCase()}`;
  }
}

function relationsOf(definition: Definition, idOf: (box: Box) => string): string[] {
  if (definition.kind === "association" && !isBox(definition as Definition))
    return associationLines(definition.roles, idOf);
  if (!isBox(definition)) return [];
  const id = idOf(definition);
  const lines = definition.base && isBox(definition.base) ? [`${idOf(definition.base)} <|-- ${id}`] : [];
  if (definition.kind === "domain") return lines;
  const attributes = definition.attributes.flatMap((attribute) => {
    const type = attribute.type && concreteType(attribute.type);
    // An imported structure, such as a multilingual text, would attract a line from nearly every class.
    if (!type || !("viewable" in type) || (type.kind === "structure" && type.viewable.model !== definition.model))
      return [];
    const arrow = type.kind === "structure" ? "*--" : "-->";
    return [`${id} ${arrow} "${range(cardinalityOf(attribute))}" ${idOf(type.viewable)} : ${attribute.name}`];
  });
  const roles = definition.roles.flatMap(({ name, cardinality, targets }) =>
    targets.map(({ viewable }) => `${id} -- "${range(cardinality)}" ${idOf(viewable)} : ${name}`),
  );
  return [
    ...lines,
    ...attributes,
    ...roles,
    ...definition.formedFrom.map(({ viewable }) => `${id} ..> ${idOf(viewable)}`),
  ];
}

/** The diamond stands at the whole, which is the target of the role with `-<>` or `-<#>`. */
function associationLines(roles: Role[], idOf: (box: Box) => string): string[] {
  const [whole, part] = roles[1]?.strength === "association" ? roles : roles.toReversed();
  if (!whole || !part) return [];
  const line = `"${range(whole.cardinality)}" ${WHOLE_END[whole.strength]} "${range(part.cardinality)}"`;
  return whole.targets.flatMap((from) =>
    part.targets.map((to) => `${idOf(from.viewable)} ${line} ${idOf(to.viewable)} : ${whole.name} / ${part.name}`),
  );
}
