import type { SyntaxNode } from "@lezer/common";
import { parser } from "@lezer/python";
import { redact } from "../../../text/redact.js";

/** A node of the syntax tree. The types are those of the grammar of @lezer/python. */
export interface Node {
  type: string;
  text: string;
  /** The offset in the file at which `text` begins. */
  offset: number;
  /** The node's children, without comments. */
  children: Node[];
}

/** The error for a part of a Python file whose effect only running the file could tell. */
export class NeedsPython extends Error {
  readonly offset: number;

  constructor({ offset }: Pick<Node, "offset">, problem: string) {
    super(problem);
    this.offset = offset;
  }
}

const SYNTAX_ERROR = "⚠";
const PUNCTUATION = new Set(["(", ")", "[", "]", "{", "}", ",", ";", ":"]);
const MAX_QUOTE = 50;

/** Parses a Python file. The parser recovers from a syntax error, so a tree always comes back. */
export function parse(source: string): Node {
  function toNode(node: SyntaxNode): Node {
    const children: Node[] = [];
    for (let child = node.firstChild; child; child = child.nextSibling) {
      if (child.name !== "Comment") children.push(toNode(child));
    }
    return { type: node.name, text: source.slice(node.from, node.to), offset: node.from, children };
  }
  return toNode(parser.parse(source).topNode);
}

export function descendantsOf(node: Node): Node[] {
  return node.children.flatMap((child) => [child, ...descendantsOf(child)]);
}

export function refuseSyntaxErrors(node: Node): void {
  const error = [node, ...descendantsOf(node)].find(({ type }) => type === SYNTAX_ERROR);
  if (error) throw new NeedsPython(error, "this cannot be read as Python 3");
}

/** Returns a node's children, without brackets and separators. */
export function partsOf(node: Node): Node[] {
  return node.children.filter(({ type }) => !PUNCTUATION.has(type));
}

export function statementsIn(block: Node): Node[] {
  return partsOf(block).flatMap((statement) => (statement.type === "StatementGroup" ? partsOf(statement) : statement));
}

/** Splits a list of nodes at each node of one type. */
export function splitAt(type: string, nodes: readonly Node[]): Node[][] {
  const runs: Node[][] = [[]];
  for (const node of nodes) {
    if (node.type === type) runs.push([]);
    else runs.at(-1)?.push(node);
  }
  return runs.filter((run) => run.length > 0);
}

export function notLiteral(node: Node): NeedsPython {
  const [line = ""] = redact(node.text).trim().split("\n", 1);
  const shown = line.slice(0, MAX_QUOTE);
  return new NeedsPython(node, `\`${shown}${shown.length < node.text.trim().length ? "…" : ""}\` needs Python to run`);
}
