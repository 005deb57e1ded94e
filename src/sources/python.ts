import type { Content } from "../migration.js";
import type { NamedText } from "../text/position.js";

const STRING_OR_COMMENT = /("[^"\n]*"|'[^'\n]*')|#.*/g;
/** The assignment, and its value. */
export const PYTHON_DEPENDS = /^(__depends__[^=\n]{0,80}=\s*)(\{[^}]*\}|\[[^\]]*\]|(?:\w+)?\([^)]*\)|.*)/gm;

/** A Python migration cannot run here, but it keeps its place in the graph. */
export function readPython({ name, text }: NamedText): Content {
  const code = text
    .replace(/("""|''')[\s\S]*?\1/g, "")
    .replace(STRING_OR_COMMENT, (_, string: string | undefined) => string ?? "");
  const [first] = code.matchAll(PYTHON_DEPENDS);
  const declared = first?.[2] ?? "";
  return {
    depends: [...declared.matchAll(/(["'])(.+?)\1/g)].map(([, , id = ""]) => ({ id, declaredAt: name })),
    directives: {},
    // To yoyo an empty __init__.py is a migration like any other, and it does nothing.
    body: code.trim() === "" ? { type: "steps", steps: [] } : { type: "python" },
    warnings: [],
  };
}
