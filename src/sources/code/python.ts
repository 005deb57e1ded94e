import { type Content, isHook, type Migration, type Python } from "../../migration.js";
import type { NamedText } from "../../text/position.js";

const STRING_OR_COMMENT = /("[^"\n]*"|'[^'\n]*')|#.*/g;
/** Matches `__depends__ = …`. The groups are the assignment and its value. */
export const PYTHON_DEPENDS = /^(__depends__[^=\n]{0,80}=\s*)(\{[^}]*\}|\[[^\]]*\]|(?:\w+)?\([^)]*\)|.*)/gm;

/** Matches an id, or a collection of ids, that is written out in full. It is matched with each id replaced by `"`. */
const LITERAL = /^(?:"|(?:set|frozenset|list|tuple)?[([{\s]+(?:"\s*,\s*)*"?[)\]}\s]+)\s*$/;

/** Reads a Python migration's dependencies from its text, so that the graph needs no interpreter. */
export function readPython({ name, text }: NamedText, path: string): Content {
  const code = text
    .replace(/("""|''')[\s\S]*?\1/g, "")
    .replace(STRING_OR_COMMENT, (_, string: string | undefined) => string ?? "");
  const [first] = code.matchAll(PYTHON_DEPENDS);
  const declared = first?.[2] ?? "";
  const restOfLine = first ? code.slice(first.index + first[0].length).split("\n", 1)[0] : "";
  const mentions = code.split("__depends__").length - 1;
  const isLiteral = mentions === 1 && LITERAL.test(declared.replace(/(["'])[^\\]+?\1/g, '"') + restOfLine);
  const computesDepends = mentions > 0 && !isLiteral;
  return {
    depends: [...declared.matchAll(/(["'])(.+?)\1/g)].map(([, , id = ""]) => ({ id, declaredAt: name })),
    directives: {},
    // To yoyo an empty __init__.py is a migration like any other, and it does nothing.
    body:
      code.trim() === ""
        ? { type: "steps", steps: [] }
        : { type: "python", file: { path, contract: "migration" }, computesDepends },
    warnings: [],
  };
}

/** Lets a migration that is written in Python run with this interpreter. Any other migration is returned as it is. */
export function withPython(migration: Migration, python: Python | undefined): Migration {
  if (!python || migration.format !== "py") return migration;
  async function read(): Promise<Content> {
    const content = await migration.load();
    const { body } = content;
    if (body.type !== "python" || !python) return content;
    const runnable = { ...content, body: { ...body, python } };
    if (!body.computesDepends) return runnable;
    const { depends = [] } = await (await import("../python/describe.js")).describePython(python, body.file);
    return { ...runnable, depends: depends.map((id) => ({ id, declaredAt: migration.name })) };
  }
  let content: Promise<Content> | undefined;
  return { ...migration, load: () => (content ??= read()) };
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
