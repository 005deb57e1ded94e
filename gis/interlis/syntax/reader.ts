import { EmbeddedActionsParser, EOF, type IParserErrorMessageProvider, type IToken, type TokenType } from "chevrotain";
import type { Annotated, Position } from "../metamodel.js";
import { ModelError } from "../model-error.js";
import { annotationsOf } from "./annotations.js";
import { isKeyword, startOf, type Tokens, tokenType, VOCABULARY } from "./tokens.js";
import type { Head, Ref } from "./tree.js";

const MAX_SHOWN = 6;

function expected(types: (TokenType | undefined)[], found: IToken | undefined): string {
  const labels = [...new Set(types.flatMap((type) => (type ? [type.LABEL ?? type.name] : [])))];
  const shown = labels.length > MAX_SHOWN ? [...labels.slice(0, MAX_SHOWN), "the like"] : labels;
  const wanted = shown.length > 1 ? `${shown.slice(0, -1).join(", ")} or ${shown.at(-1)}` : shown.join("");
  if (!found || found.tokenType === EOF) return `Expected ${wanted}, but the file ends here.`;
  const { image, tokenType } = found;
  if (["string", "explanation"].includes(tokenType.name)) return `Expected ${wanted}, but found ${tokenType.LABEL}.`;
  const reserved = isKeyword(found) && labels.includes("a name") ? "the reserved word " : "";
  return `Expected ${wanted}, but found ${reserved}"${image.slice(0, 60)}".`;
}

const MESSAGES: IParserErrorMessageProvider = {
  buildMismatchTokenMessage: ({ expected: type, actual }) => expected([type], actual),
  buildNotAllInputParsedMessage: ({ firstRedundant }) => expected([tokenType("MODEL")], firstRedundant),
  buildNoViableAltMessage: ({ expectedPathsPerAlt, actual }) =>
    expected(
      expectedPathsPerAlt.flat().map(([first]) => first),
      actual[0],
    ),
  buildEarlyExitMessage: ({ expectedIterationPaths, actual }) =>
    expected(
      expectedIterationPaths.map(([first]) => first),
      actual[0],
    ),
};

/** The names that the built-in model may use, although they are reserved. */
export const BUILT_IN_WORDS = ["URI", "NAME", "BOOLEAN", "HALIGNMENT", "VALIGNMENT", "SIGN", "REFSYSTEM", "METAOBJECT"];

/**
 * The base of the grammar, with shorthands for Chevrotain's methods.
 *
 * Chevrotain first runs each rule without input, to record it. So a rule may only pass on what it gets from other
 * rules, and does any other work inside `ACTION`. Each choice, option and repetition has a number that is unique among
 * those of its kind in its rule. The parser decides by the next token, or by a `GATE` where that is not enough.
 */
export class Reader extends EmbeddedActionsParser {
  protected source: Tokens = { file: "", text: "", tokens: [], comments: new Map() };

  constructor() {
    super(VOCABULARY, { maxLookahead: 1, skipValidations: true, errorMessageProvider: MESSAGES });
  }

  /** Reads tokens in a row, whose names are separated by spaces, and returns the text of the last. */
  protected take(names: string): string {
    return names.split(" ").reduce((_, name) => this.consume(0, tokenType(name)).image, "");
  }

  /** Reads tokens that stand for a value. */
  protected means<T>(names: string, value: T): T {
    this.take(names);
    return value;
  }

  /** Reads tokens, and returns what follows them. */
  protected following<T>(names: string, rest: () => T): T {
    this.take(names);
    return rest();
  }

  protected call<T>(rule: () => T): T {
    return this.subrule(0, rule as Parameters<typeof this.subrule<[], T>>[1]);
  }

  protected oneOf(index: number, ...names: string[]): string {
    const text = this.either(index, ...names.map((name) => () => this.take(name)));
    return this.RECORDING_PHASE ? "" : text;
  }

  protected either<T>(index: number, ...alternatives: ((() => T) | { GATE: () => boolean; ALT: () => T })[]): T {
    return this.or(
      index,
      alternatives.map((ALT) => (typeof ALT === "function" ? { ALT } : ALT)),
    );
  }

  /** Reads the tokens if the first of them comes next, and says whether it did. */
  protected has(index: number, names: string): boolean {
    return this.option(index, () => this.take(names)) !== undefined;
  }

  /** Reads the tokens and then a rule, if the first token comes next. */
  protected after<T>(index: number, names: string, rule: () => T): T | undefined {
    return this.option(index, () => this.following(names, () => this.call(rule)));
  }

  /** Reads any number of items. */
  protected repeat<T>(index: number, item: () => T, GATE?: () => boolean): T[] {
    const items: T[] = [];
    this.many(index, { GATE, DEF: () => items.push(item()) });
    return items;
  }

  /** Reads a rule once or more, with a separator. */
  protected list<T>(index: number, separator: string, rule: () => T): T[] {
    const first = this.call(rule);
    return [first, ...this.repeat(index, () => this.following(separator, () => this.call(rule)))];
  }

  /** Reads something between two runs of tokens. */
  protected between<T>(open: string, inner: () => T, close: string): T {
    this.take(open);
    const result = inner();
    this.take(close);
    return result;
  }

  /** Says whether the token that is `distance` ahead is one of `names`. The next token has the distance 1. */
  protected sees(distance: number, ...names: string[]): boolean {
    return names.includes(this.LA(distance).tokenType.name);
  }

  /** Returns the distance of the first token after a dotted name that begins at `distance`. */
  protected pastName(distance: number): number {
    let at = distance + 1;
    while (this.sees(at, ".")) at += 2;
    return at;
  }

  protected here(): Position {
    return startOf(this.source.file, this.LA(1));
  }

  protected annotations(): Annotated {
    return this.ACTION(() => annotationsOf(this.source, this.LA(1)));
  }

  /** Returns the source text from a token up to the last token that was read. */
  protected textFrom(start: IToken): string {
    return this.ACTION(() =>
      this.source.text.slice(start.startOffset, this.LA(0).startOffset + this.LA(0).image.length),
    );
  }

  protected refuse(position: Position, problem: string): never {
    throw new ModelError(position, problem);
  }

  protected name = this.RULE("name", (): Ref => ({ position: this.here(), name: this.take("name") }));

  protected string = this.RULE("string", (): string => this.take("string").slice(1, -1));

  protected number = this.RULE("number", (): string => this.take("number").replace(/^\+/, ""));

  protected count = this.RULE("count", (): number => {
    const [position, digits] = [this.here(), this.take("number")];
    this.ACTION(() => /^\+?\d{1,15}$/.test(digits) || this.refuse(position, "Expected a whole number of 0 or more."));
    return Number(digits);
  });

  /** The name of a definition, with those of its model and topic if they are given. */
  protected ref = this.RULE("ref", (): Ref => {
    const position = this.here();
    const first = this.oneOf(0, "name", "INTERLIS", "SIGN", "REFSYSTEM", "METAOBJECT");
    const rest = this.repeat(0, () => this.following(".", () => this.oneOf(1, "name", ...BUILT_IN_WORDS)));
    return { position, name: [first, ...rest].join(".") };
  });

  private property = this.RULE("property", (): Ref => {
    const words = ["ABSTRACT", "EXTENDED", "FINAL", "EXTERNAL", "ORDERED", "HIDING", "TRANSIENT", "OID", "GENERIC"];
    return { position: this.here(), name: this.oneOf(0, ...words) };
  });

  /** Reads the properties in parentheses, if there are any. Uses the option and the repetition numbered 9. */
  protected properties(allowed: string): string[] {
    const found = this.option(9, () => this.between("(", () => this.list(9, ",", this.property), ")"));
    return this.ACTION(() =>
      (found ?? []).map(({ name, position }) =>
        allowed.split(" ").includes(name)
          ? name
          : this.refuse(position, `${name} is not allowed here. Allowed are: ${allowed.replaceAll(" ", ", ")}.`),
      ),
    );
  }

  /** The name of a definition that can have no properties. */
  protected plainHead = this.RULE(
    "plainHead",
    (): Head => ({ ...this.annotations(), name: this.take("name"), properties: [] }),
  );

  /** Reads a definition's name and properties. */
  protected head(annotations: Annotated, allowed: string): Head {
    return { ...annotations, name: this.take("name"), properties: this.properties(allowed) };
  }

  /** Reads `END` and the name that must follow it. */
  protected end(name: string): void {
    this.take("END");
    const closing = this.call(this.name);
    this.ACTION(
      () =>
        closing.name === name || this.refuse(closing.position, `Expected END ${name}, but found END ${closing.name}.`),
    );
  }
}
