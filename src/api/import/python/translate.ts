import { printable } from "../../../text/phrases.js";
import { positionOf } from "../../../text/position.js";
import { assign, evaluate, textOf } from "./evaluate.js";
import { runImport } from "./imports.js";
import { executedBy, pogoFunctionName } from "./pogo.js";
import {
  descendantsOf,
  NeedsPython,
  type Node,
  notLiteral,
  parse,
  partsOf,
  refuseSyntaxErrors,
  statementsIn,
} from "./syntax.js";
import type { SqlStep, Translation } from "./translation.js";
import type { Call, Scope, Value } from "./values.js";
import { yoyoFunctions } from "./yoyo.js";

/** Reads a migration of yoyo's or of pogo's. It reads on past an obstacle, to find the dependencies. */
export function translate(source: string): Translation {
  const statements = statementsIn(parse(source));
  const collected = new Set<SqlStep>();
  const yoyo = yoyoFunctions(collected);
  // yoyo puts its functions into each migration, so a file need not import them.
  const scope: Scope = new Map<string, Value>(Object.entries(yoyo)).set("__depends__", []);
  for (const name of ["list", "tuple", "set", "frozenset"]) scope.set(name, collection);
  const functions = new Map<string, Node>();
  let obstacle: string | undefined;

  function attempt<T>(work: () => T): T | undefined {
    try {
      return work();
    } catch (error) {
      if (!(error instanceof NeedsPython)) throw error;
      obstacle ??= `line ${positionOf(source, error.offset).line}: ${printable(error.message)}`;
      return undefined;
    }
  }

  function run(statement: Node): true {
    refuseSyntaxErrors(statement);
    const { type } = statement;
    const name = pogoFunctionName(statement);
    if (name) functions.set(name, statement);
    else if (type === "ImportStatement") runImport(statement, scope, yoyo);
    else if (type === "AssignStatement" || type === "UpdateStatement") assign(statement, scope);
    else if (type === "ExpressionStatement") for (const part of partsOf(statement)) evaluate(part, scope);
    else if (type !== "PassStatement" && !isForTypeCheckers(statement, scope)) throw notLiteral(statement);
    return true;
  }

  for (const statement of statements) {
    if (!attempt(() => run(statement))) forget(statement, scope);
  }

  const [pogo] = functions.values();
  const steps = [...collected];
  if (pogo) {
    const [apply = [], rollback = []] = ["apply", "rollback"].map((name) => {
      const definition = functions.get(name);
      return definition && attempt(() => executedBy(definition, scope));
    });
    if (collected.size > 0) obstacle ??= "it has both yoyo's steps and pogo's functions";
    if (!functions.has("apply")) obstacle ??= "it has a rollback function, and no apply function";
    steps.push({ apply, rollback });
  }

  const depends = idsOf(scope.get("__depends__"));
  if (!depends) obstacle ??= "its __depends__ is not a list of ids";
  const flag = scope.get(pogo ? "__transaction__" : "__transactional__");
  const transactional = flag === undefined || (Array.isArray(flag) ? flag.length > 0 : Boolean(flag));
  const [first] = statements[0]?.type === "ExpressionStatement" ? statements[0].children : [];
  const docstring = first?.type.endsWith("String") ? attempt(() => textOf(first, scope)) : undefined;
  return { docstring: docstring ?? "", depends, transactional, steps, obstacle };
}

/** `if typing.TYPE_CHECKING:`, with no `else`, never runs. */
function isForTypeCheckers({ type, children }: Node, scope: Scope): boolean {
  const condition = children[1]?.text ?? "";
  return (
    type === "IfStatement" &&
    children.length === 3 &&
    /^(\w+\.)?TYPE_CHECKING$/.test(condition) &&
    !scope.has(condition)
  );
}

/**
 * A statement that could not be followed may have changed any name that it mentions, and any other name of that list.
 */
function forget(statement: Node, scope: Scope): void {
  const names = descendantsOf(statement).flatMap(({ type, text }) => (type === "VariableName" ? text : []));
  const lists = new Set(names.map((name) => scope.get(name)).filter(Array.isArray));
  for (const [name, value] of scope) {
    if (typeof value !== "function" && (names.includes(name) || (Array.isArray(value) && lists.has(value))))
      scope.delete(name);
  }
}

/** `set(["a"])` and its kin. Only of strings, since the order of a set of steps is not defined. */
function collection({ node, positional: [items = []] }: Call): Value {
  if (Array.isArray(items) && items.every((item) => typeof item === "string")) return [...items];
  throw notLiteral(node);
}

function idsOf(value: Value | undefined): string[] | undefined {
  const ids = [value].flat();
  return ids.every((id) => typeof id === "string") ? [...new Set(ids)] : undefined;
}
