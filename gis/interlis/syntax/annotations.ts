import type { IToken } from "chevrotain";
import type { Annotated } from "../metamodel.js";
import { ModelError } from "../model-error.js";
import { startOf, type Tokens } from "./tokens.js";

/** Reads the documentation comments and the meta-attributes that stand before a token. */
export function annotationsOf({ file, comments }: Tokens, token: IToken): Annotated {
  const before = comments.get(token) ?? [];
  const documentation = before
    .filter(({ image }) => image.startsWith("/**"))
    .flatMap(({ image }) => documentationLines(image));
  const meta = metaAttributes(
    file,
    before.filter(({ image }) => image.startsWith("!!@")),
  );
  return { position: startOf(file, token), documentation: documentation.join("\n") || undefined, meta: new Map(meta) };
}

function documentationLines(comment: string): string[] {
  const body = trim(comment.slice(3, -2));
  return body === "" ? [] : body.split("\n").map((line) => trim(trim(line).replace(/^\*/, "")));
}

/** Trims as Java does, which keeps a no-break space. ili2pg stores these texts in the database. */
function trim(text: string): string {
  let [start, end] = [0, text.length];
  while (start < end && text.charCodeAt(start) <= 32) start++;
  while (end > start && text.charCodeAt(end - 1) <= 32) end--;
  return text.slice(start, end);
}

/** As in ili2c, the lines are joined by ";", which also lets a quoted value run over several of them. */
function metaAttributes(file: string, lines: IToken[]): [string, string][] {
  const [first] = lines;
  if (!first) return [];
  const pair = /[ \t;]*([^ \t=;,"]+)[ \t]*=[ \t]*(?:"([^"\\]*(?:\\.[^"\\]*)*)"|([^ \t=;,"]+))[ \t]*(?=;|$)/y;
  const text = lines.map(({ image }) => trim(image.slice(3))).join(";");
  const pairs: [string, string][] = [];
  let end = 0;
  for (let match = pair.exec(text); match; match = pair.exec(text)) {
    const [, name = "", quoted, bare = ""] = match;
    pairs.push([name, trim(quoted ?? bare)]);
    end = pair.lastIndex;
  }
  if (/^[ \t;]*$/.test(text.slice(end))) return pairs;
  throw new ModelError(
    startOf(file, first),
    'Write a meta-attribute as !!@ name=value, or as !!@ name="value" if the value has a space, a comma, "=" or ";".',
  );
}
