import type { Tokens } from "./tokens.js";
import type * as tree from "./tree.js";
import { ViewableRules } from "./viewable-rules.js";

/** The grammar of a whole file: its models, their topics, and the smaller definitions. */
export class ModelRules extends ViewableRules {
  constructor() {
    super();
    this.performSelfAnalysis();
  }

  /** Parses a file. After a syntax error the result is undefined, and `errors` has the error. */
  read(source: Tokens): tree.Model[] | undefined {
    this.source = source;
    this.input = source.tokens;
    return this.file();
  }

  private domainConstraint = this.RULE("domainConstraint", (): tree.Constraint => {
    const [start, head] = [this.LA(1), this.call(this.plainHead)];
    this.following(":", () => this.call(this.expression));
    return { ...head, kind: "mandatory", text: this.textFrom(start) };
  });

  private domain = this.RULE("domain", (): tree.Domain => {
    const head = this.head(this.annotations(), "ABSTRACT FINAL GENERIC");
    const base = this.after(0, "EXTENDS", this.ref);
    this.take("=");
    const use = this.either<tree.TypeUse>(
      0,
      () => ({ mandatory: false, type: this.call(this.domainType) }),
      () => ({ mandatory: this.means("MANDATORY", true), type: this.option(1, () => this.call(this.domainType)) }),
    );
    const constraints = this.option(2, () =>
      this.following("CONSTRAINTS", () => this.list(0, ",", this.domainConstraint)),
    );
    this.take(";");
    return { ...head, kind: "domain", base, use, constraints: constraints ?? [] };
  });

  private unitParts = this.RULE("unitParts", (): tree.Ref[] =>
    this.either(
      0,
      () => {
        const first = this.following("(", () => this.call(this.ref));
        const rest = this.repeat(0, () => {
          this.oneOf(1, "*", "/");
          return this.call(this.ref);
        });
        return this.means(")", [first, ...rest]);
      },
      () => {
        this.has(0, "FUNCTION explanation");
        this.option(1, () => {
          this.oneOf(2, "number", "PI", "LNBASE");
          this.repeat(1, () => [this.oneOf(3, "*", "/"), this.oneOf(4, "number", "PI", "LNBASE")]);
        });
        return [this.between("[", () => this.call(this.ref), "]")];
      },
    ),
  );

  private unit = this.RULE("unit", (): tree.Unit => {
    const head = this.call(this.plainHead);
    const short = this.option(0, () => this.between("[", () => this.take("name"), "]"));
    const properties = this.properties("ABSTRACT");
    const base = this.after(1, "EXTENDS", this.ref);
    const parts = this.after(2, "=", this.unitParts) ?? [];
    this.take(";");
    return { ...head, kind: "unit", name: short ?? head.name, longName: head.name, properties, base, parts };
  });

  private argumentType = this.RULE("argumentType", (): void => {
    this.either<unknown>(
      0,
      () => this.call(this.typeUse),
      () => [this.oneOf(1, "OBJECT OF", "OBJECTS OF"), this.call(this.target)],
      () => this.oneOf(2, "ENUMVAL", "ENUMTREEVAL"),
    );
  });

  private formalArgument = this.RULE("formalArgument", (): tree.Head => {
    const head = this.call(this.plainHead);
    this.following(":", () => this.call(this.argumentType));
    return head;
  });

  private signature = this.RULE("signature", (): tree.OtherDefinition => {
    const annotations = this.annotations();
    const name = this.take("FUNCTION name");
    const parts = this.between("(", () => this.option(0, () => this.list(0, ";", this.formalArgument)), ") :") ?? [];
    this.call(this.argumentType);
    this.has(1, "explanation");
    this.take(";");
    return { ...annotations, kind: "function", name, properties: [], parts };
  });

  private basket = this.RULE("basket", (): tree.OtherDefinition => {
    const annotations = this.annotations();
    this.oneOf(0, "SIGN BASKET", "REFSYSTEM BASKET");
    const head = this.head(annotations, "FINAL");
    this.after(0, "EXTENDS", this.ref);
    this.following("~", () => this.call(this.ref));
    const parts = this.repeat(0, () =>
      this.following("OBJECTS OF name :", () => this.list(1, ",", this.plainHead)),
    ).flat();
    this.take(";");
    return { ...head, kind: "basket", parts };
  });

  private context = this.RULE("context", (): tree.Context => {
    const head = this.call(this.plainHead);
    this.take("=");
    const choices = this.repeat(
      0,
      () => ({ generic: this.call(this.ref), concrete: this.between("=", () => this.list(1, "OR", this.ref), ";") }),
      // The next context begins with `Name = Generic =`, and a choice with `Generic = Concrete` and then OR or ";".
      () => this.sees(this.pastName(this.pastName(1) + 1), ";", "OR"),
    );
    return { ...head, kind: "context", choices };
  });

  /** The definitions that can stand both in a model and in a topic. */
  private definitions = this.RULE("definitions", (): tree.Definition[] =>
    this.either<tree.Definition[]>(
      0,
      () => [this.call(this.classOrStructure)],
      () => this.following("DOMAIN", () => this.repeat(0, () => this.call(this.domain))),
      () => this.following("UNIT", () => this.repeat(1, () => this.call(this.unit))),
      () => this.following("CONTEXT", () => this.repeat(2, () => this.call(this.context))),
      () => [this.call(this.signature)],
      () => [this.call(this.basket)],
    ),
  );

  private topicDefinitions = this.RULE("topicDefinitions", (): tree.Definition[] =>
    this.either<tree.Definition[]>(
      0,
      () => this.call(this.definitions),
      () => [this.call(this.association)],
      () => [this.call(this.view)],
      () => [this.call(this.graphic)],
      () => {
        const of = this.between("CONSTRAINTS OF", () => this.call(this.ref), "=");
        const constraints = this.call(this.constraints);
        this.take("END ;");
        return [{ kind: "constraints", of, constraints }];
      },
    ),
  );

  private topic = this.RULE("topic", (): tree.Topic => {
    const annotations = this.annotations();
    const view = this.has(0, "VIEW");
    this.take("TOPIC");
    const head = this.head(annotations, "ABSTRACT FINAL");
    const base = this.after(1, "EXTENDS", this.ref);
    this.take("=");
    const basketOid = this.option(2, () => this.between("BASKET OID AS", () => this.call(this.ref), ";"));
    const oid = this.option(3, () => this.between("OID AS", () => this.call(this.ref), ";"));
    const dependsOn = this.repeat(0, () => this.between("DEPENDS ON", () => this.list(1, ",", this.ref), ";")).flat();
    const deferredGenerics =
      this.option(4, () => this.between("DEFERRED GENERICS", () => this.list(2, ",", this.ref), ";")) ?? [];
    const elements = this.repeat(3, () => this.call(this.topicDefinitions)).flat();
    this.end(head.name);
    this.take(";");
    return { ...head, kind: "topic", view, base, basketOid, oid, dependsOn, deferredGenerics, elements };
  });

  private modelDefinitions = this.RULE("modelDefinitions", (): tree.Model["elements"] => {
    const entry = (kind: "lineForm" | "parameter", value: () => unknown) => (): tree.OtherDefinition => {
      const head = this.call(this.plainHead);
      this.between(":", () => this.call(value), ";");
      return { ...head, kind, parts: [] };
    };
    return this.either<tree.Model["elements"]>(
      0,
      () => [this.call(this.topic)],
      () => this.call(this.definitions),
      () => this.following("LINE FORM", () => this.repeat(0, entry("lineForm", this.ref))),
      () => this.following("PARAMETER", () => this.repeat(1, entry("parameter", this.typeUse))),
    );
  });

  private imported = this.RULE("imported", (): tree.Model["imports"][number] => ({
    unqualified: this.has(0, "UNQUALIFIED"),
    model: { position: this.here(), name: this.oneOf(0, "name", "INTERLIS") },
  }));

  private model = this.RULE("model", (): tree.Model => {
    const annotations = this.annotations();
    const contracted = this.has(0, "CONTRACTED");
    const purposes = (["TYPE", "REFSYSTEM", "SYMBOLOGY"] as const).map((word) => () => this.means(word, word));
    const purpose = this.option(1, () => this.either(0, ...purposes));
    const name = this.take("MODEL name");
    const language = this.option(2, () => this.between("(", () => this.take("name"), ")"));
    this.has(3, "NOINCREMENTALTRANSFER");
    const issuer = this.following("AT", () => this.call(this.string));
    const version = this.following("VERSION", () => this.call(this.string));
    const versionExplanation = this.option(4, () => this.take("explanation").slice(2, -2));
    const translationOf = this.option(5, () =>
      this.between("TRANSLATION OF", () => this.call(this.name), "[ string ]"),
    );
    this.take("=");
    this.has(6, "CHARSET string ;");
    this.has(7, "XMLNS string ;");
    const imports = this.repeat(0, () => this.between("IMPORTS", () => this.list(1, ",", this.imported), ";")).flat();
    const elements = this.repeat(2, () => this.call(this.modelDefinitions)).flat();
    this.end(name);
    this.take(".");
    const header = { contracted, purpose, name, language, issuer, version, versionExplanation, translationOf };
    return { ...annotations, ...header, properties: [], imports, elements };
  });

  private file = this.RULE("file", (): tree.Model[] => {
    this.take("INTERLIS number ;");
    return this.repeat(0, () => this.call(this.model));
  });
}
