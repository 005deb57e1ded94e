import { Reader } from "./reader.js";
import type { Constraint, ConstraintBody, Ref, Source, Step, Target } from "./tree.js";

const OPERATORS = ["AND", "OR", "=>", "==", "!=", "<>", "<=", ">=", "<", ">", "+", "-", "*", "/"];

/** The grammar of paths, expressions and constraints. Nothing evaluates an expression, so precedence plays no part. */
export class ExpressionRules extends Reader {
  /** A class or a structure, with its `RESTRICTION`. */
  protected target = this.RULE("target", (): Target => {
    const position = this.here();
    const ref = this.either(
      0,
      () => this.call(this.ref),
      () => ({ position, name: `INTERLIS.${this.oneOf(1, "ANYCLASS", "ANYSTRUCTURE")}` }),
    );
    return { ref, restrictions: this.option(0, () => this.call(this.restriction)) ?? [] };
  });

  protected restriction = this.RULE("restriction", (): Ref[] =>
    this.between("RESTRICTION (", () => this.list(0, ";", this.ref), ")"),
  );

  private step = this.RULE("step", (): Step => {
    const [start, position] = [this.LA(1), this.here()];
    this.either<unknown>(
      0,
      () => {
        this.take("name");
        this.option(0, () => this.between("[", () => this.oneOf(1, "number", "FIRST", "LAST"), "]"));
      },
      () => this.oneOf(2, "THIS", "THISAREA", "THATAREA", "PARENT", "AGGREGATES", "\\ name"),
    );
    return { position, name: this.textFrom(start), plain: this.LA(0) === start && start.tokenType.name === "name" };
  });

  protected path = this.RULE("path", (): Step[] => this.list(0, "->", this.step));

  protected enumerationConstant = this.RULE("enumerationConstant", (): void => {
    this.take("#");
    this.oneOf(0, "name", "OTHERS");
    this.repeat(0, () => this.following(".", () => this.oneOf(1, "name", "OTHERS")));
  });

  protected constant = this.RULE("constant", (): void => {
    this.either<unknown>(
      0,
      () => this.oneOf(1, "string", "UNDEFINED"),
      () => {
        this.oneOf(2, "number", "PI", "LNBASE");
        this.option(0, () => this.between("[", () => this.call(this.ref), "]"));
      },
      () => this.call(this.enumerationConstant),
      () => {
        this.oneOf(3, ">", ">>");
        this.call(this.ref);
        this.has(1, "-> name");
      },
    );
  });

  /** Reads a name and a symbol, if both come next, and returns the name. Uses the option numbered 7. */
  private prefix(symbol: string): string | undefined {
    const DEF = (): string => {
      const name = this.take("name");
      return this.means(symbol, name);
    };
    return this.option(7, { GATE: () => this.sees(2, symbol), DEF });
  }

  protected renamed = this.RULE("renamed", (): Source => ({ alias: this.prefix("~"), ref: this.call(this.ref) }));

  protected inspection = this.RULE("inspection", (): Source => {
    this.has(0, "AREA");
    this.take("INSPECTION OF");
    const source = this.call(this.renamed);
    this.take("->");
    this.list(0, "->", this.name);
    return source;
  });

  private argument = this.RULE("argument", (): void => {
    this.either<unknown>(
      0,
      () => this.call(this.expression),
      () => {
        this.take("ALL");
        this.option(0, () => this.between("(", () => this.call(this.target), ")"));
      },
    );
  });

  /** Returns the factor's steps, if it is a path. */
  protected factor = this.RULE("factor", (): Step[] | undefined => {
    let steps: Step[] | undefined;
    this.either<unknown>(
      0,
      {
        // In a graphic, `WHERE Open (Sign := …)` is not a call.
        GATE: () => this.sees(this.pastName(1), "(") && !this.sees(this.pastName(1) + 2, ":="),
        ALT: () => {
          this.call(this.ref);
          this.between("(", () => this.option(0, () => this.list(0, ",", this.argument)), ")");
        },
      },
      () => {
        steps = this.call(this.path);
      },
      () => this.call(this.constant),
      () => this.following("PARAMETER", () => this.call(this.ref)),
      () => {
        this.either<unknown>(
          1,
          { GATE: () => this.sees(1, "AREA") || this.sees(2, "OF"), ALT: () => this.call(this.inspection) },
          () => this.following("INSPECTION", () => this.call(this.ref)),
        );
        this.after(1, "OF", this.path);
      },
    );
    return steps;
  });

  private operand = this.RULE("operand", (): void => {
    this.either<unknown>(
      0,
      () => this.call(this.factor),
      () => this.between("DEFINED (", () => this.call(this.factor), ")"),
      () => [this.has(0, "NOT"), this.between("(", () => this.call(this.expression), ")")],
    );
  });

  protected expression = this.RULE("expression", (): void => {
    this.call(this.operand);
    this.repeat(
      0,
      () =>
        this.either<unknown>(
          0,
          () => [this.oneOf(1, ...OPERATORS), this.call(this.operand)],
          // In `a -1` the operator has become the number's sign.
          () => this.call(this.number),
        ),
      () => !this.sees(1, "number") || /^[+-]/.test(this.LA(1).image),
    );
  });

  /** The name of a constraint, which INTERLIS 2.4 allows. */
  private label = this.RULE("label", () => this.prefix(":"));

  private perBasket(): boolean {
    return this.option(8, { GATE: () => this.sees(2, "BASKET"), DEF: () => this.take("( BASKET )") }) !== undefined;
  }

  private condition = this.RULE("condition", (): boolean => {
    const present = this.sees(1, "WHERE");
    this.option(0, () => this.between("WHERE", () => this.call(this.expression), ":"));
    return present;
  });

  private uniqueness = this.RULE("uniqueness", (): ConstraintBody => {
    this.take("UNIQUE");
    const perBasket = this.perBasket();
    const name = this.call(this.label);
    const conditional = this.call(this.condition);
    const local = this.option(1, () => this.between("( LOCAL )", () => this.call(this.path), ":"));
    return { kind: "unique", name, perBasket, conditional, local, paths: this.list(0, ",", this.path) };
  });

  private requiredIn = this.RULE("requiredIn", (): void => {
    this.call(this.ref);
    this.take(":");
    this.call(this.path);
  });

  protected constraint = this.RULE("constraint", (): Constraint => {
    const [start, annotations] = [this.LA(1), this.annotations()];
    const body = this.either<ConstraintBody>(
      0,
      () => this.call(this.uniqueness),
      () => {
        this.take("MANDATORY CONSTRAINT");
        const name = this.call(this.label);
        this.call(this.expression);
        return { kind: "mandatory", name };
      },
      () => {
        this.take("CONSTRAINT");
        const name = this.call(this.label);
        this.oneOf(1, "<=", ">=");
        this.take("number %");
        this.call(this.expression);
        return { kind: "plausibility", name };
      },
      () => {
        this.take("EXISTENCE CONSTRAINT");
        const name = this.call(this.label);
        this.call(this.path);
        this.take("REQUIRED IN");
        this.list(0, "OR", this.requiredIn);
        return { kind: "existence", name };
      },
      () => {
        this.take("SET CONSTRAINT");
        this.perBasket();
        const name = this.call(this.label);
        this.call(this.condition);
        this.call(this.expression);
        return { kind: "set", name };
      },
    );
    this.take(";");
    return { ...annotations, ...body, text: this.textFrom(start) };
  });

  protected constraints = this.RULE("constraints", (): Constraint[] =>
    this.repeat(0, () => this.call(this.constraint)),
  );
}
