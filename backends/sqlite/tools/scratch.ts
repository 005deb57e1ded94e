import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { ScratchTools, StatementReader } from "../../../src/engine/scratch.js";
import { blankUrl } from "../../../src/engine/url.js";
import { split } from "../../../src/text/sql/split.js";
import { outline, tokensOf } from "../../../src/text/sql/tokens.js";
import { dialect } from "../dialect.js";

/** SQLite cannot run SQL that is assembled at run time, so a statement opens another file only in these two ways. */
function opensFile(statement: string): boolean {
  const shape = outline(statement, dialect, 6);
  if (shape.startsWith("VACUUM")) return shape.includes(" INTO");
  if (!shape.startsWith("ATTACH")) return false;
  const file = [...tokensOf(statement, dialect)].find(({ type }) => type === "string")?.text ?? "";
  return !/^ATTACH (DATABASE )?' AS\b/.test(shape) || !/^'(:memory:)?'$/.test(file);
}

/** The methods through which the drivers take SQL. No driver has all of them. */
const SQL_METHODS = ["exec", "prepare", "run", "query"];

const guard: StatementReader = {
  read: (statement) => (opensFile(statement) ? { reach: { what: "other files", remote: true } } : {}),
  watchRaw(raw, check) {
    for (const name of SQL_METHODS) {
      // The driver's own methods are on the prototype, so this replaces an earlier watch.
      const method: unknown = Object.getPrototypeOf(raw)[name];
      if (typeof method !== "function") continue;
      const checked = (sql: string, ...rest: unknown[]): unknown => {
        if (/\b(ATTACH|VACUUM)\b/i.test(sql))
          for (const { text } of split({ name: "SQL", text: sql }, dialect)) check(text);
        return method.call(raw, sql, ...rest);
      };
      Object.defineProperty(raw, name, { value: checked, configurable: true, writable: true });
    }
  },
};

export const scratchTools: ScratchTools = {
  async createScratch() {
    const folder = mkdtempSync(join(tmpdir(), "migrate-scratch-"));
    const database = join(folder, "scratch.db");
    writeFileSync(database, "");
    return {
      url: { ...blankUrl("sqlite"), database },
      drop: async () => rmSync(folder, { recursive: true, force: true }),
    };
  },
  cutOff: async () => false,
  withoutFlushes: "PRAGMA synchronous = OFF",
  guard: async () => guard,
};
