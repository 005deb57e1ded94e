import type { AllOf, Attribute, Head, OtherDefinition, Ref, Role, Source, Viewable } from "./tree.js";
import { TypeRules } from "./type-rules.js";

const INHERITANCE = "ABSTRACT EXTENDED FINAL";
const STRENGTHS = { "--": "association", "-<>": "aggregation", "-<#>": "composition" } as const;

/** The grammar of classes, structures, associations, views and graphics. */
export class ViewableRules extends TypeRules {
  private attribute = this.RULE("attribute", (): Attribute => {
    const annotations = this.annotations();
    this.option(0, () => this.oneOf(0, "SUBDIVISION", "CONTINUOUS SUBDIVISION"));
    const head = this.head(annotations, `${INHERITANCE} TRANSIENT`);
    const use = this.following(":", () => this.call(this.typeUse));
    const factors = this.option(1, () => this.following(":=", () => this.list(0, ",", this.factor)));
    this.take(";");
    return { ...head, use, derived: factors !== undefined, path: factors?.[0] };
  });

  private attributes = this.RULE("attributes", (): Attribute[] => {
    this.has(0, "ATTRIBUTE");
    return this.repeat(0, () => this.call(this.attribute));
  });

  private oid = this.RULE("oid", (): Viewable["oid"] =>
    this.option(0, () =>
      this.either<Ref | "none">(
        0,
        () => this.between("OID AS", () => this.call(this.ref), ";"),
        () => this.means("NO OID ;", "none"),
      ),
    ),
  );

  private parameter = this.RULE("parameter", (): Head => {
    const head = this.head(this.annotations(), INHERITANCE);
    this.take(":");
    this.either<unknown>(
      0,
      () => this.following("METAOBJECT", () => this.after(0, "OF", this.ref)),
      () => this.call(this.typeUse),
    );
    return this.means(";", head);
  });

  protected classOrStructure = this.RULE("classOrStructure", (): Viewable => {
    const annotations = this.annotations();
    const kind = this.oneOf(0, "CLASS", "STRUCTURE") === "CLASS" ? "class" : "structure";
    const head = this.head(annotations, INHERITANCE);
    const base = this.after(0, "EXTENDS", this.ref);
    this.take("=");
    const oid = this.call(this.oid);
    const [attributes, constraints] = [this.call(this.attributes), this.call(this.constraints)];
    const parameters = this.option(1, () =>
      this.following("PARAMETER", () => this.repeat(0, () => this.call(this.parameter))),
    );
    this.end(head.name);
    this.take(";");
    return { ...head, kind, base, oid, attributes, constraints, parameters };
  });

  /** Returns the distance of the first token after the next name and its properties. */
  private pastHead(): number {
    if (!this.sees(2, "(")) return 2;
    let at = 4;
    while (this.sees(at, ",")) at += 2;
    return at + 1;
  }

  private role = this.RULE("role", (): Role => {
    const head = this.head(this.annotations(), `${INHERITANCE} HIDING ORDERED EXTERNAL`);
    const strength = this.either(
      0,
      ...Object.entries(STRENGTHS).map(
        ([symbol, name]) =>
          () =>
            this.means(symbol, name),
      ),
    );
    const cardinality = this.option(0, () => this.call(this.cardinality));
    const targets = this.list(0, "OR", this.target);
    this.after(1, ":=", this.factor);
    this.take(";");
    return { ...head, strength, cardinality, targets };
  });

  protected association = this.RULE("association", (): Viewable => {
    const annotations = this.annotations();
    this.take("ASSOCIATION");
    const written = this.option(0, () => this.take("name"));
    const properties = this.properties(`${INHERITANCE} OID`);
    const base = this.after(1, "EXTENDS", this.ref);
    const derivedFrom = this.after(2, "DERIVED FROM", this.renamed)?.ref;
    this.take("=");
    const oid = this.call(this.oid);
    const roles = this.repeat(
      0,
      () => this.call(this.role),
      () => !this.sees(this.pastHead(), ":"),
    );
    const attributes = this.call(this.attributes);
    this.option(3, () => this.between("CARDINALITY =", () => this.call(this.cardinality), ";"));
    const constraints = this.call(this.constraints);
    if (written === undefined) this.take("END");
    else this.end(written);
    this.take(";");
    // An association without a name is known by the names of its roles.
    const name = written ?? roles.map((role) => role.name).join("");
    return {
      ...annotations,
      kind: "association",
      name,
      properties,
      base,
      derivedFrom,
      oid,
      roles,
      attributes,
      constraints,
    };
  });

  private joined = this.RULE("joined", (): Source => {
    const source = this.call(this.renamed);
    this.has(0, "( OR NULL )");
    return source;
  });

  private formation = this.RULE("formation", (): Source[] => {
    const sources = this.either(
      0,
      () => this.following("PROJECTION OF", () => [this.call(this.renamed)]),
      () => this.following("JOIN OF", () => this.list(0, ",", this.joined)),
      () => this.following("UNION OF", () => this.list(1, ",", this.renamed)),
      () => [this.call(this.inspection)],
      () => {
        const source = this.following("AGGREGATION OF", () => this.call(this.renamed));
        this.either<unknown>(
          1,
          () => this.take("ALL"),
          () => this.between("EQUAL (", () => this.list(2, ",", this.path), ")"),
        );
        return [source];
      },
    );
    return this.means(";", sources);
  });

  private selections = this.RULE("selections", (): void => {
    this.repeat(0, () => this.between("WHERE", () => this.call(this.expression), ";"));
  });

  private viewAttribute = this.RULE("viewAttribute", (): Attribute | AllOf =>
    this.either<Attribute | AllOf>(
      0,
      () => ({ allOf: this.between("ALL OF", () => this.call(this.name), ";") }),
      {
        GATE: () => this.sees(this.pastHead(), ":="),
        ALT: () => {
          const head = this.head(this.annotations(), `${INHERITANCE} TRANSIENT`);
          const path = this.between(":=", () => this.call(this.factor), ";");
          return { ...head, use: { mandatory: false, type: undefined }, derived: true, path };
        },
      },
      () => this.call(this.attribute),
    ),
  );

  protected view = this.RULE("view", (): Viewable => {
    const annotations = this.annotations();
    this.take("VIEW");
    const head = this.head(annotations, `${INHERITANCE} TRANSIENT`);
    const sources = this.option(0, () => this.call(this.formation)) ?? [];
    const base = this.after(1, "EXTENDS", this.ref);
    this.repeat(0, () => this.following("BASE name EXTENDED BY", () => this.list(1, ",", this.renamed)));
    this.call(this.selections);
    this.take("=");
    this.has(2, "ATTRIBUTE");
    const attributes = this.repeat(2, () => this.call(this.viewAttribute));
    const constraints = this.call(this.constraints);
    this.end(head.name);
    this.take(";");
    return { ...head, kind: "view", base, sources, attributes, constraints };
  });

  private signValue = this.RULE("signValue", (): void => {
    this.either<unknown>(
      0,
      () => this.call(this.factor),
      () => this.between("{", () => this.call(this.ref), "}"),
    );
  });

  private signCase = this.RULE("signCase", (): void => {
    this.call(this.signValue);
    this.following("WHEN IN", () => this.list(0, "..", this.enumerationConstant));
  });

  private signAssignment = this.RULE("signAssignment", (): void => {
    this.take("name :=");
    this.either<unknown>(
      0,
      () => this.call(this.signValue),
      () => {
        this.following("ACCORDING", () => this.call(this.path));
        this.between("(", () => this.list(0, ",", this.signCase), ")");
      },
    );
  });

  private signAssignments = this.RULE("signAssignments", (): void => {
    this.after(0, "WHERE", this.expression);
    this.between("(", () => this.list(0, ";", this.signAssignment), ")");
  });

  private drawingRule = this.RULE("drawingRule", (): Head => {
    const head = this.head(this.annotations(), INHERITANCE);
    this.after(0, "OF", this.ref);
    this.between(":", () => this.list(0, ",", this.signAssignments), ";");
    return head;
  });

  protected graphic = this.RULE("graphic", (): OtherDefinition => {
    const annotations = this.annotations();
    this.take("GRAPHIC");
    const head = this.head(annotations, INHERITANCE);
    this.after(0, "EXTENDS", this.ref);
    this.after(1, "BASED ON", this.ref);
    this.take("=");
    this.call(this.selections);
    const parts = this.repeat(0, () => this.call(this.drawingRule));
    this.end(head.name);
    this.take(";");
    return { ...head, kind: "graphic", parts };
  });
}
