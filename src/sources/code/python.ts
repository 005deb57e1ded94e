import { type Content, isHook, type Migration } from "../../migration.js";
import type { NamedText } from "../../text/position.js";

const STRING_OR_COMMENT = /("[^"\n]*"|'[^'\n]*')|#.*/g;
/** Matches `__depends__ = …`. The groups are the assignment and its value. */
export const PYTHON_DEPENDS = /^(__depends__[^=\n]{0,80}=\s*)(\{[^}]*\}|\[[^\]]*\]|(?:\w+)?\([^)]*\)|.*)/gm;

/** Reads a Python migration's dependencies. The migration cannot run here, but it keeps its place in the graph. */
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

/**
 * Drops each Python migration that another file of the same id replaces. In one folder the replacement takes the
 * original's place in the order, since its name may sort elsewhere: 1.py is before 1.seed.py, and 1.ts is after it.
 */
export function withoutReplacedPython(migrations: Migration[]): Migration[] {
  if (!migrations.some(({ format }) => format === "py")) return migrations;
  const key = ({ id, source }: Migration): string => (isHook(id) ? `${source}/${id}` : id);
  const runnable = new Map(migrations.filter(({ format }) => format !== "py").map((it) => [key(it), it]));
  const originals = new Map(migrations.filter(({ format }) => format === "py").map((it) => [key(it), it]));
  return migrations.flatMap((migration) => {
    const [original, replacement] = [originals.get(key(migration)), runnable.get(key(migration))];
    if (!original || !replacement) return migration;
    const place = original.source === replacement.source ? original : replacement;
    if (migration === place) return replacement;
    // A second replacement stays, to be refused as a duplicate.
    return migration === replacement || migration.format === "py" ? [] : migration;
  });
}
