// A model file as written, before its names are resolved. Expressions are parsed, but are not part of the tree.
import type * as meta from "../metamodel.js";

/** A name as written, with its dots. */
export interface Ref {
  name: string;
  position: meta.Position;
}

/** The start of a definition. */
export interface Head extends meta.Annotated, Ref {
  /** The words in parentheses after the name, such as `ABSTRACT`. */
  properties: string[];
}

export interface Model extends Head {
  purpose: meta.Model["purpose"];
  contracted: boolean;
  language: string | undefined;
  issuer: string;
  version: string;
  versionExplanation: string | undefined;
  translationOf: Ref | undefined;
  imports: { model: Ref; unqualified: boolean }[];
  elements: (Topic | Definition)[];
}

export interface Topic extends Head {
  kind: "topic";
  view: boolean;
  base: Ref | undefined;
  basketOid: Ref | undefined;
  oid: Ref | undefined;
  dependsOn: Ref[];
  deferredGenerics: Ref[];
  elements: Definition[];
}

export type Definition = Viewable | Domain | Unit | Context | ConstraintsOf | OtherDefinition;

export interface Viewable extends Head {
  kind: meta.Viewable["kind"];
  base?: Ref | undefined;
  oid?: Ref | "none" | undefined;
  derivedFrom?: Ref | undefined;
  /** The definitions that a view is formed from. */
  sources?: Source[];
  parameters?: Head[];
  roles?: Role[];
  attributes: (Attribute | AllOf)[];
  constraints: Constraint[];
}

/** A view's source. It has the name of its definition, unless it is renamed as in `r ~ Road`. */
export interface Source {
  alias: string | undefined;
  ref: Ref;
}

export interface AllOf {
  allOf: Ref;
}

export interface TypeUse {
  mandatory: boolean;
  collection?: meta.Attribute["collection"];
  type: Type | undefined;
}

export interface Attribute extends Head {
  use: TypeUse;
  derived: boolean;
  /** The path after `:=`, if the value is one. */
  path?: Step[] | undefined;
}

export interface Role extends Head {
  strength: meta.Role["strength"];
  cardinality: meta.Cardinality | undefined;
  targets: Target[];
}

export interface Target {
  ref: Ref;
  restrictions: Ref[];
}

/** `plain` is false for a step that is more than a name, such as `THIS` or `Points[FIRST]`. */
export interface Step extends Ref {
  plain: boolean;
}

export interface Uniqueness {
  kind: "unique";
  conditional: boolean;
  perBasket: boolean;
  local: Step[] | undefined;
  paths: Step[][];
}

export type ConstraintBody = { name: string | undefined } & (Uniqueness | { kind: meta.OtherConstraint["kind"] });

export type Constraint = meta.Annotated & ConstraintBody & { text: string };

export interface ConstraintsOf {
  kind: "constraints";
  of: Ref;
  constraints: Constraint[];
}

export interface Domain extends Head {
  kind: "domain";
  base: Ref | undefined;
  use: TypeUse;
  constraints: Constraint[];
}

export interface Unit extends Head {
  kind: "unit";
  longName: string;
  base: Ref | undefined;
  /** The units that this one is derived from or composed of. */
  parts: Ref[];
}

export interface Context extends Head {
  kind: "context";
  choices: { generic: Ref; concrete: Ref[] }[];
}

export interface OtherDefinition extends Head {
  kind: meta.OtherDefinition["kind"];
  parts: Head[];
}

export interface Enumeration {
  values: EnumerationValue[];
  final: boolean;
}

/** An extension may write a path such as `red.dark` as the name. */
export interface EnumerationValue extends meta.Annotated, Ref {
  children: Enumeration | undefined;
}

export interface Numeric extends Omit<meta.NumericType, "unit"> {
  position: meta.Position;
  unit: Ref | undefined;
}

export interface Line extends Omit<meta.LineType, "forms" | "vertex" | "lineAttributes"> {
  forms: Ref[] | undefined;
  vertex: Ref | undefined;
  lineAttributes: Ref | undefined;
}

export type Type =
  | meta.TextType
  | meta.BlackboxType
  | meta.MetaType
  | Numeric
  | Line
  /** A domain or a structure. Only the definition can tell which. */
  | { kind: "named"; target: Target }
  | { kind: "reference"; target: Target; external: boolean }
  | { kind: "enumeration"; tree: Enumeration; order: string | undefined }
  | { kind: "allOf"; domain: Ref }
  | { kind: "formatted"; structure?: Ref; domain?: Ref; range: meta.FormattedType["range"] }
  | { kind: "coord"; multi: boolean; axes: Numeric[]; referenceSystem: string | undefined }
  | { kind: "oid"; type: Type | undefined };
