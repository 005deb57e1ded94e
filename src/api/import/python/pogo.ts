import { assign, callOf, evaluate } from "./evaluate.js";
import { type Node, notLiteral, partsOf, splitAt, statementsIn } from "./syntax.js";
import type { Scope } from "./values.js";

/** Returns "apply" or "rollback" if the statement defines that function as pogo wants it. */
export function pogoFunctionName({ type, children: [first, , name] }: Node): string | undefined {
  const matches =
    type === "FunctionDefinition" && first?.type === "async" && /^(apply|rollback)$/.test(name?.text ?? "");
  return matches ? name?.text : undefined;
}

/** Returns the SQL that pogo's apply or rollback function executes, if `await db.execute(SQL)` is all that it does. */
export function executedBy(definition: Node, globals: Scope): string[] {
  const part = (wanted: string): Node => definition.children.find(({ type }) => type === wanted) ?? definition;
  const [[connection] = [], ...others] = splitAt(",", part("ParamList").children.slice(1, -1));
  if (connection?.type !== "VariableName" || others.length > 0) throw notLiteral(definition);
  const scope = new Map(globals);
  scope.delete(connection.text);
  const executed: string[] = [];
  for (const statement of statementsIn(part("Body"))) {
    const [expression = statement, ...rest] = partsOf(statement);
    if (/^return( None)?$/.test(statement.text)) break;
    if (statement.type === "PassStatement" || statement.text === "...") continue;
    if (statement.type === "AssignStatement" || statement.type === "UpdateStatement") assign(statement, scope);
    else if (statement.type !== "ExpressionStatement" || rest.length > 0) throw notLiteral(statement);
    else if (expression.type !== "AwaitExpression") evaluate(expression, scope);
    else executed.push(sqlOf(expression, `${connection.text}.execute`, scope));
  }
  return executed;
}

function sqlOf(awaited: Node, method: string, scope: Scope): string {
  const [, call = awaited] = awaited.children;
  if (call.type !== "CallExpression" || call.children[0]?.text !== method) throw notLiteral(awaited);
  const { positional, keywords } = callOf(call, scope);
  const sql = positional[0] ?? keywords.get("query");
  if (typeof sql !== "string" || positional.length + keywords.size > 1) throw notLiteral(awaited);
  return sql;
}
