// What an INTERLIS 2 model says, with every name resolved. Elements point at each other directly, so they can be
// compared with `===`, and the data has cycles.

/** A model file with all that it imports. */
export interface ModelSet {
  /** The models of the file itself, in the order written. */
  models: Model[];
  /** Every model, each after those that it imports. The first is the built-in model `INTERLIS`. */
  all: Model[];
  /**
   * One sentence for each view, graphic and constraint of `models` that a database schema does not enforce, after those
   * about the search for imports, such as a repository that could not be reached.
   */
  notes: string[];
}

/** A place in a model file. Lines and columns count from 1. */
export interface Position {
  file: string;
  line: number;
  column: number;
}

/** What may be written before a definition. */
export interface Annotated {
  position: Position;
  /** The text of the documentation comment, without its stars and margins. */
  documentation: string | undefined;
  /** The meta-attributes, written as `!!@ name = value`, in the order written. */
  meta: Map<string, string>;
}

export interface Named extends Annotated {
  name: string;
  /** The name with those of its containers, such as `Roads.Network.Road.Width`. */
  qualifiedName: string;
}

export interface Extendable<T> {
  /** The definition that this one extends, whether by `EXTENDS` or by `(EXTENDED)`. */
  base: T | undefined;
  abstract: boolean;
  final: boolean;
}

export interface Translatable<T> {
  /** The definition at the same place in the original model, if this one is part of a `TRANSLATION OF`. */
  translationOf: T | undefined;
}

export interface Model extends Named, Translatable<Model> {
  kind: "model";
  /** The version of the language. */
  interlis: "2.3" | "2.4";
  /** The word before `MODEL`, if there is one. */
  purpose: "TYPE" | "REFSYSTEM" | "SYMBOLOGY" | undefined;
  contracted: boolean;
  language: string | undefined;
  /** The address after `AT`. */
  issuer: string;
  version: string;
  versionExplanation: string | undefined;
  /** The file's path or URL, and its whole text with the line ends as saved. The models of a file share this object. */
  source: { file: string; text: string };
  /** The models after `IMPORTS`, in the order written. */
  imports: Model[];
  /** The definitions in the order written. */
  elements: (Topic | Definition)[];
}

export type Definition = Viewable | Domain | Unit | Context | OtherDefinition;

export interface Topic extends Named, Extendable<Topic>, Translatable<Topic> {
  kind: "topic";
  model: Model;
  /** True for a `VIEW TOPIC`. */
  view: boolean;
  /** The domains after `BASKET OID AS` and `OID AS`, as written in this topic. A base topic may have others. */
  basketOid: Domain | undefined;
  oid: Domain | undefined;
  dependsOn: Topic[];
  deferredGenerics: Domain[];
  /** The definitions in the order written, without those of the base topic. */
  elements: Definition[];
}

/** A definition that stands in a model or in one of its topics. */
export interface Contained extends Named {
  model: Model;
  topic: Topic | undefined;
}

/** Anything that has attributes. `ANYCLASS` and `ANYSTRUCTURE` are definitions of the built-in model. */
export interface Viewable extends Contained, Extendable<Viewable>, Translatable<Viewable> {
  kind: "class" | "structure" | "association" | "view";
  /** True for `(EXTENDED)`. The base is then the definition of the same name in a base topic. */
  extended: boolean;
  /** The definitions that extend this one directly, in the order of `ModelSet.all` and then as written. */
  extensions: Viewable[];
  /** The domain after `OID AS`, or "none" for `NO OID`, as written here. Bases and topics may have others. */
  oid: Domain | "none" | undefined;
  /** True for an association with the property `(OID)`. */
  identified: boolean;
  /** True for a view with the property `(TRANSIENT)`. */
  transient: boolean;
  /** The attributes written here, without the inherited ones. A view's `ALL OF` is expanded. */
  attributes: Attribute[];
  /** The roles written here, without the inherited ones. Only an association has roles. */
  roles: Role[];
  /** The roles, of any association, that name this definition as a target. */
  targetOf: Role[];
  /** The constraints written here, and then those of `CONSTRAINTS OF`. */
  constraints: Constraint[];
  /** The view after an association's `DERIVED FROM`. */
  derivedFrom: Viewable | undefined;
  /** What a view is formed from, each with the name by which the view knows it. */
  formedFrom: { name: string; viewable: Viewable }[];
  /** The entries after `PARAMETER`. */
  parameters: Part[];
}

/** A member of a definition, of which only the name is kept. */
export interface Part extends Annotated {
  name: string;
}

/** `max` is `Infinity` for `*`. */
export interface Cardinality {
  min: number;
  max: number;
}

export interface Attribute extends Named, Extendable<Attribute>, Translatable<Attribute> {
  kind: "attribute";
  owner: Viewable;
  transient: boolean;
  /** True if the value is given by `:=`. */
  derived: boolean;
  /** In a view, the attribute that the path after `:=` ends in, or that `ALL OF` copies. */
  source: Attribute | undefined;
  /**
   * True if a view's `ALL OF` made the attribute.
   * @internal
   */
  copied: boolean;
  /** True if `MANDATORY` is written here. The attribute's domain or base may be mandatory too. */
  mandatory: boolean;
  /** `BAG OF` or `LIST OF`. In INTERLIS 2.3 the type is then a structure, and in 2.4 it can be any type. */
  collection: (Cardinality & { ordered: boolean }) | undefined;
  /** An extension that only adds `MANDATORY` shares its base's type object. A view's attribute may lack a type. */
  type: Type | undefined;
}

export interface Role extends Named, Extendable<Role>, Translatable<Role> {
  kind: "role";
  owner: Viewable;
  /** `--`, `-<>` or `-<#>`. */
  strength: "association" | "aggregation" | "composition";
  /** As written, or else the base's, or else 0..1 for a composition and 0..* for any other role. */
  cardinality: Cardinality;
  ordered: boolean;
  external: boolean;
  hiding: boolean;
  /** There are several targets if they are joined by `OR`. */
  targets: Target[];
}

/** A class, structure or association, and the extensions of it that `RESTRICTION` allows. */
export interface Target {
  viewable: Viewable;
  restrictions: Viewable[];
}

export type Constraint = UniqueConstraint | OtherConstraint;

export interface ConstraintBase extends Annotated {
  /** The name written in INTERLIS 2.4 or by `!!@ name`. Otherwise `Constraint1`, `Constraint2` and so on. */
  name: string;
  owner: Viewable | Domain;
  /** The constraint's source text. */
  text: string;
}

export interface UniqueConstraint extends ConstraintBase {
  kind: "unique";
  /** True if the constraint has a `WHERE`. */
  conditional: boolean;
  /** True for `(BASKET)`. */
  perBasket: boolean;
  /** For `(LOCAL)`, the structure attributes before the colon. */
  local: Attribute[] | undefined;
  /** The paths whose values are unique together. `a->b` has two steps. */
  paths: PathStep[][];
}

/** A step such as `THIS` or `PARENT`, or one with an index, is kept as text. */
export type PathStep = Attribute | Role | { kind: "other"; text: string };

export interface OtherConstraint extends ConstraintBase {
  kind: "mandatory" | "plausibility" | "existence" | "set";
}

export interface Domain extends Contained, Extendable<Domain>, Translatable<Domain> {
  kind: "domain";
  generic: boolean;
  /** True if `MANDATORY` is written here. The base may be mandatory too. */
  mandatory: boolean;
  /** An extension that only adds `MANDATORY` has its base's type. */
  type: Type;
  constraints: Constraint[];
}

/** A unit's `name` is the short one in brackets, if it has one. */
export interface Unit extends Contained, Extendable<Unit>, Translatable<Unit> {
  kind: "unit";
  longName: string;
}

/** Says which concrete coordinate domains may stand for each generic one. */
export interface Context extends Contained, Translatable<Context> {
  kind: "context";
  choices: { generic: Domain; concrete: Domain[] }[];
}

/** A definition of which only the name is kept. */
export interface OtherDefinition extends Contained, Translatable<OtherDefinition> {
  kind: "function" | "lineForm" | "basket" | "parameter" | "graphic";
  /** A function's arguments, a basket's objects, or a graphic's drawing rules. */
  parts: Part[];
}

export type Type =
  | DomainType
  | TextType
  | EnumerationType
  | AllOfType
  | NumericType
  | FormattedType
  | CoordType
  | LineType
  | OidType
  | BlackboxType
  | MetaType
  | ReferenceType
  | StructureType;

/**
 * The type of a named domain. `BOOLEAN`, `URI`, `NAME`, `HALIGNMENT` and `VALIGNMENT` name the built-in domains of
 * those names. `DATE`, `TIMEOFDAY` and `DATETIME` name `XMLDate`, `XMLTime` and `XMLDateTime`.
 */
export interface DomainType {
  kind: "domain";
  domain: Domain;
}

export interface TextType {
  kind: "text";
  /** True for `MTEXT`. */
  multiline: boolean;
  maxLength: number | undefined;
}

export interface EnumerationType {
  kind: "enumeration";
  /** The whole tree of values: the base's, with what this extension adds. */
  values: EnumerationValue[];
  /**
   * The part of the tree that is written in this definition.
   * @internal
   */
  written: EnumerationValue[];
  ordered: boolean;
  circular: boolean;
  /** True if `FINAL` forbids an extension to add values at the top. */
  final: boolean;
}

export interface EnumerationValue extends Annotated, Translatable<EnumerationValue> {
  name: string;
  /** A value without children is a leaf. */
  children: EnumerationValue[];
  /** True if `FINAL` forbids an extension to add children. */
  final: boolean;
}

/** `ALL OF`, which allows the inner nodes of an enumeration as well as its leaves. */
export interface AllOfType {
  kind: "allOf";
  domain: Domain;
}

export interface NumericType {
  kind: "numeric";
  /** The bounds as written, such as "0.00", whose digits give the precision. `NUMERIC` has none. */
  range: { min: string; max: string } | undefined;
  circular: boolean;
  /** As written, or else the base's. */
  unit: Unit | undefined;
  /** The text inside `{…}` or `<…>`, such as `CHLV95[1]`. */
  referenceSystem: string | undefined;
}

export interface FormattedType {
  kind: "formatted";
  /**
   * True for a range without the word `FORMAT`.
   * @internal
   */
  bare: boolean;
  /** The structure after `BASED ON`. */
  structure: Viewable | undefined;
  /** The domain after `FORMAT`, such as `INTERLIS.XMLDate`. A bare range has that of the type which it extends. */
  domain: Domain | undefined;
  range: { min: string; max: string } | undefined;
}

export interface CoordType {
  kind: "coord";
  /** True for `MULTICOORD`. */
  multi: boolean;
  axes: NumericType[];
  /** The text after `REFSYS`, such as `EPSG:2056`. */
  referenceSystem: string | undefined;
}

/** `forms`, `vertex`, `overlaps` and `lineAttributes` are as written, or else the base's. */
export interface LineType {
  kind: "polyline" | "surface" | "area";
  /** True for `MULTIPOLYLINE`, `MULTISURFACE` and `MULTIAREA`. */
  multi: boolean;
  directed: boolean;
  /** `STRAIGHTS`, `ARCS`, or the qualified name of a `LINE FORM`. */
  forms: string[];
  vertex: Domain | undefined;
  /** The tolerance after `WITHOUT OVERLAPS >`, as written. */
  overlaps: string | undefined;
  lineAttributes: Viewable | undefined;
}

export interface OidType {
  kind: "oid";
  /** `OID ANY` has no type. */
  type: Type | undefined;
}

export interface BlackboxType {
  kind: "blackbox";
  content: "xml" | "binary";
}

/** A value that names a class, a structure or an attribute of a model. */
export interface MetaType {
  kind: "meta";
  of: "class" | "structure" | "attribute";
}

export interface ReferenceType extends Target {
  kind: "reference";
  external: boolean;
}

export interface StructureType extends Target {
  kind: "structure";
}
