import type { Cardinality, FormattedType } from "../metamodel.js";
import { ExpressionRules } from "./expression-rules.js";
import type { Enumeration, EnumerationValue, Line, Numeric, Ref, Type, TypeUse } from "./tree.js";

/** The keywords that stand for a domain of the built-in model. */
const BUILT_IN_DOMAINS: Record<string, string> = {
  BOOLEAN: "BOOLEAN",
  URI: "URI",
  NAME: "NAME",
  HALIGNMENT: "HALIGNMENT",
  VALIGNMENT: "VALIGNMENT",
  DATE: "XMLDate",
  TIMEOFDAY: "XMLTime",
  DATETIME: "XMLDateTime",
};

/** The grammar of the types of attributes and domains. */
export class TypeRules extends ExpressionRules {
  protected cardinality = this.RULE("cardinality", (): Cardinality => {
    const position = this.here();
    const unbounded = (): number => this.means("*", Infinity);
    this.take("{");
    const { min, max } = this.either(
      0,
      () => {
        const min = this.call(this.count);
        const upper = (): number => this.either(1, () => this.call(this.count), unbounded);
        return { min, max: this.option(0, () => this.following("..", upper)) ?? min };
      },
      () => ({ min: 0, max: unbounded() }),
    );
    this.take("}");
    this.ACTION(() => min <= max || this.refuse(position, `The minimum ${min} is above the maximum ${max}.`));
    return { min, max };
  });

  private enumerationValue = this.RULE("enumerationValue", (): EnumerationValue => {
    const annotations = this.annotations();
    const path = this.list(0, ".", this.name);
    const name = path.map((part) => part.name).join(".");
    return { ...annotations, name, children: this.option(0, () => this.call(this.enumeration)) };
  });

  private enumeration = this.RULE("enumeration", (): Enumeration => {
    const listed = (): Enumeration => ({
      values: this.list(0, ",", this.enumerationValue),
      final: this.has(0, ": FINAL"),
    });
    const closed = (): Enumeration => ({ values: [], final: this.means("FINAL", true) });
    return this.between("(", () => this.either(0, listed, closed), ")");
  });

  private referenceSystem = this.RULE("referenceSystem", (): string => {
    this.oneOf(0, "{", "<");
    const [opening, start] = [this.LA(0).image, this.LA(1)];
    this.call(this.ref);
    this.has(0, "[ number ]");
    const text = this.textFrom(start);
    this.take(opening === "<" ? ">" : "}");
    return text;
  });

  private numeric = this.RULE("numeric", (): Numeric => {
    const position = this.here();
    const range = this.either<Numeric["range"]>(
      0,
      () => {
        const min = this.call(this.number);
        this.take("..");
        return { min, max: this.call(this.number) };
      },
      () => this.means("NUMERIC", undefined),
    );
    const circular = this.has(0, "CIRCULAR");
    const unit = this.option(1, () => this.between("[", () => this.call(this.ref), "]"));
    this.option(2, () => this.oneOf(1, "CLOCKWISE", "COUNTERCLOCKWISE"));
    const referenceSystem = this.option(3, () => this.call(this.referenceSystem));
    return { kind: "numeric", position, range, circular, unit, referenceSystem };
  });

  private textRange = this.RULE("textRange", (): FormattedType["range"] => {
    const min = this.call(this.string);
    this.take("..");
    return { min, max: this.call(this.string) };
  });

  private format = this.RULE("format", (): Type => {
    this.take("FORMAT");
    return this.either<Type>(
      0,
      () => ({ kind: "formatted", domain: this.call(this.ref), range: this.call(this.textRange) }),
      () => {
        this.take("BASED ON");
        const structure = this.call(this.ref);
        this.take("(");
        this.has(0, "INHERITANCE");
        this.has(1, "string");
        this.repeat(0, () => {
          this.take("name");
          this.option(2, () => [
            this.take("/"),
            this.either<unknown>(
              1,
              () => this.take("number"),
              () => this.call(this.ref),
            ),
          ]);
          this.has(3, "string");
        });
        this.take(")");
        return { kind: "formatted", structure, range: this.option(4, () => this.call(this.textRange)) };
      },
    );
  });

  private coord = this.RULE("coord", (): Type => {
    const position = this.here();
    const multi = this.oneOf(0, "COORD", "MULTICOORD") === "MULTICOORD";
    const first = this.option(0, () => this.call(this.numeric));
    const rest = this.repeat(
      0,
      () => this.following(",", () => this.call(this.numeric)),
      () => this.sees(2, "number", "NUMERIC"),
    );
    this.has(1, ", ROTATION number -> number");
    const referenceSystem = this.after(2, "REFSYS", this.string);
    this.ACTION(() => rest.length < 3 || this.refuse(position, "A coordinate has at most three axes."));
    return { kind: "coord", multi, axes: first ? [first, ...rest] : [], referenceSystem };
  });

  private lineForm = this.RULE("lineForm", (): Ref => {
    const position = this.here();
    return this.either(
      0,
      () => ({ position, name: `INTERLIS.${this.oneOf(1, "STRAIGHTS", "ARCS")}` }),
      () => this.call(this.ref),
    );
  });

  private line = this.RULE("line", (): Line => {
    const directed = this.has(0, "DIRECTED");
    const word = this.oneOf(0, "POLYLINE", "SURFACE", "AREA", "MULTIPOLYLINE", "MULTISURFACE", "MULTIAREA");
    return {
      kind: word.endsWith("POLYLINE") ? "polyline" : word.endsWith("SURFACE") ? "surface" : "area",
      multi: word.startsWith("MULTI"),
      directed,
      forms: this.option(1, () => this.between("WITH (", () => this.list(0, ",", this.lineForm), ")")),
      vertex: this.after(2, "VERTEX", this.ref),
      overlaps: this.after(3, "WITHOUT OVERLAPS >", this.number),
      lineAttributes: this.after(4, "LINE ATTRIBUTES", this.ref),
    };
  });

  private metaType = this.RULE(
    "metaType",
    (): Type =>
      this.either<Type>(
        0,
        () => {
          const of = this.oneOf(1, "CLASS", "STRUCTURE") === "CLASS" ? "class" : "structure";
          this.option(0, () => this.call(this.restriction));
          return { kind: "meta", of };
        },
        () => {
          this.take("ATTRIBUTE");
          this.option(1, () => [this.take("OF"), this.option(2, () => this.call(this.path)), this.has(3, "@ name")]);
          this.option(4, () => this.between("RESTRICTION (", () => this.list(0, ";", this.typeUse), ")"));
          return { kind: "meta", of: "attribute" };
        },
      ),
  );

  /** A type that can stand in a domain and in an OID. */
  private simpleType = this.RULE("simpleType", (): Type => {
    const position = this.here();
    return this.either<Type>(
      0,
      () => {
        const multiline = this.oneOf(1, "TEXT", "MTEXT") === "MTEXT";
        const maxLength = this.after(0, "*", this.count);
        this.ACTION(() => maxLength !== 0 || this.refuse(position, "A text needs a length of 1 or more."));
        return { kind: "text", multiline, maxLength };
      },
      () => this.call(this.numeric),
      () => {
        const word = this.oneOf(2, ...Object.keys(BUILT_IN_DOMAINS));
        const name = this.ACTION(() => `INTERLIS.${BUILT_IN_DOMAINS[word]}`);
        return { kind: "named", target: { ref: { position, name }, restrictions: [] } };
      },
    );
  });

  protected domainType = this.RULE(
    "domainType",
    (): Type =>
      this.either<Type>(
        0,
        () => this.call(this.simpleType),
        () => ({
          kind: "enumeration",
          tree: this.call(this.enumeration),
          order: this.option(0, () => this.oneOf(1, "ORDERED", "CIRCULAR")),
        }),
        () => this.call(this.coord),
        () => this.call(this.line),
        () => this.call(this.format),
        () => ({ kind: "formatted", range: this.call(this.textRange) }),
        () => ({ kind: "allOf", domain: this.following("ALL OF", () => this.call(this.ref)) }),
        () => {
          this.take("OID");
          return {
            kind: "oid",
            type: this.either(
              2,
              () => this.call(this.simpleType),
              () => this.means("ANY", undefined),
            ),
          };
        },
        () => {
          this.take("BLACKBOX");
          return { kind: "blackbox", content: this.oneOf(3, "XML", "BINARY") === "XML" ? "xml" : "binary" };
        },
        () => this.call(this.metaType),
      ),
  );

  private attributeType = this.RULE(
    "attributeType",
    (): Type =>
      this.either<Type>(
        0,
        () => this.call(this.domainType),
        () => ({ kind: "named", target: this.call(this.target) }),
        () => {
          this.take("REFERENCE TO");
          const external = this.has(0, "( EXTERNAL )");
          return { kind: "reference", external, target: this.call(this.target) };
        },
      ),
  );

  protected typeUse = this.RULE(
    "typeUse",
    (): TypeUse =>
      this.either<TypeUse>(
        0,
        () => ({ mandatory: false, type: this.call(this.attributeType) }),
        () => {
          this.take("MANDATORY");
          return { mandatory: true, type: this.option(0, () => this.call(this.attributeType)) };
        },
        () => {
          const ordered = this.oneOf(1, "BAG", "LIST") === "LIST";
          const cardinality = this.option(1, () => this.call(this.cardinality)) ?? { min: 0, max: Infinity };
          this.take("OF");
          return { mandatory: false, collection: { ...cardinality, ordered }, type: this.call(this.attributeType) };
        },
      ),
  );
}
