import { EOF } from "chevrotain";
import { normalise } from "../../../src/text/decode.js";
import { positionOf } from "../../../src/text/position.js";
import type { Model } from "../metamodel.js";
import { formatPosition, ModelError } from "../model-error.js";
import { ModelRules } from "./model-rules.js";
import { languageOf } from "./outline.js";
import { startOf, type Tokens, tokenize } from "./tokens.js";
import type * as tree from "./tree.js";

export interface ParsedFile {
  source: Model["source"];
  interlis: Model["interlis"];
  models: tree.Model[];
  notes: string[];
}

/** Parses the text of a model file, without looking at its imports. */
export function parseFile(source: Model["source"]): ParsedFile {
  const { file } = source;
  const text = normalise(source.text);
  const { interlis, offset } = languageOf(text);
  if (interlis === "2.3" || interlis === "2.4") {
    const tokens = tokenize(file, text, interlis);
    return {
      source,
      interlis,
      models: parseTokens(tokens),
      notes: source.text.includes("\r\n") ? [] : linesLostByIli2c(tokens),
    };
  }
  const position = { file, ...positionOf(text, offset) };
  if (interlis === undefined)
    throw new ModelError(position, 'A model file begins with "INTERLIS 2.3;" or "INTERLIS 2.4;".');
  throw new ModelError(position, `This is INTERLIS ${interlis}. Only 2.3 and 2.4 can be read.`, "UNSUPPORTED");
}

/** ili2c 5.6 takes the LF after an empty `!!` for a part of the comment, and so loses the next line. */
function linesLostByIli2c({ file, comments }: Tokens): string[] {
  return [...comments].flatMap(([token, before]) => {
    const last = before.at(-1);
    if (last?.image !== "!!" || token.startLine !== (last.startLine ?? 0) + 1) return [];
    return [
      `${formatPosition(startOf(file, token))}: This line is read, but ili2c skips a line that follows an empty "!!".`,
    ];
  });
}

const rules = new ModelRules();

export function parseTokens(source: Tokens): tree.Model[] {
  const models = rules.read(source);
  const [error] = rules.errors;
  if (!error) return models ?? [];
  const { file, text } = source;
  const atEnd = error.token.tokenType === EOF;
  throw new ModelError(
    atEnd ? { file, ...positionOf(text, text.trimEnd().length) } : startOf(file, error.token),
    error.message,
  );
}
