import { NeedsPython, type Node, splitAt } from "./syntax.js";
import type { Callable, Scope } from "./values.js";

const YOYO = /^yoyo(\.migrations)?$/;
/** Importing any other module may do anything, even call `step`. */
const HARMLESS = new Set([
  ...[
    "__future__",
    "asyncio",
    "asyncpg",
    "collections",
    "datetime",
    "decimal",
    "functools",
    "json",
    "logging",
    "os",
    "pathlib",
  ],
  ...["random", "re", "secrets", "string", "sys", "textwrap", "time", "typing", "uuid", "yoyo"],
]);

/** Runs an import statement. Of what it brings in, only yoyo's functions have a known value. */
export function runImport(statement: Node, scope: Scope, yoyo: Readonly<Record<string, Callable>>): void {
  const words = statement.children.filter(({ type }) => type !== "(" && type !== ")");
  const spelling = (nodes: readonly Node[] = []): string => nodes.map(({ text }) => text).join("");
  const keyword = words.findIndex(({ type }) => type === "import");
  const from = keyword > 0 ? spelling(words.slice(1, keyword)) : undefined;

  for (const item of splitAt(",", words.slice(keyword + 1))) {
    const [name = "", alias = name] = splitAt("as", item).map(spelling);
    const module = from ?? name;
    if (!HARMLESS.has(module.split(".")[0] ?? "") || (name === "*" && !YOYO.test(module))) {
      throw new NeedsPython(statement, `the file imports ${module}, whose effects cannot be converted`);
    }
    scope.delete(alias);
    for (const [member, callable] of YOYO.test(module) ? Object.entries(yoyo) : []) {
      if (from === undefined) scope.set(`${alias}.${member}`, callable);
      else if (name === member) scope.set(alias, callable);
      else if (name === "*") scope.set(member, callable);
    }
  }
}
