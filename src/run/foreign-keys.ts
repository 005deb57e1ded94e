import type { Settings } from "../config/settings.js";
import type { Backend } from "../engine/backend.js";
import type { ToolFormat } from "../sources/formats/format.js";
import { FORMATS } from "../sources/formats/index.js";
import type { Project } from "../sources/project.js";
import type { Script } from "./script.js";

/**
 * Finds the tool that the project comes from, if that tool runs with foreign keys on. Its files look like anyone's, so
 * the `layout` setting or the tool's table has to show whose they are.
 */
export async function toolWithForeignKeys({ layout }: Settings, backend: Backend): Promise<ToolFormat | undefined> {
  const formats = FORMATS.filter((it: ToolFormat) => it.enforcesForeignKeys);
  if (layout) return formats.find(({ name }) => name === layout.toLowerCase());
  const tables = await backend.columns(formats.map(({ table }) => table.name));
  return formats.find(({ table }) => tables.has(table.name));
}

/** Makes a function that turns foreign keys on for the SQL files of such a tool, unless a file says otherwise. */
export function foreignKeyDefault({ settings, emit }: Project, backend: Backend): (script: Script) => Promise<Script> {
  let tool: Promise<ToolFormat | undefined> | undefined;
  return async (script) => {
    const { migration, directives } = script;
    // Only an engine that counts violations runs migrations without foreign keys.
    if (!backend.foreignKeyViolations || migration.format !== "sql" || directives.foreignKeys !== undefined)
      return script;
    tool ??= toolWithForeignKeys(settings, backend);
    const isTools = (await tool)?.versionOf(migration.id) !== undefined;
    if (!isTools) return script;
    const message = rebuildWarning(script);
    if (message) emit({ type: "warning", message });
    return { ...script, directives: { ...directives, foreignKeys: true } };
  };
}

/** With foreign keys on, dropping the old table of a rebuild deletes its rows, and so cascades to other tables. */
function rebuildWarning({ migration, direction }: Script): string | undefined {
  const text = direction === "apply" ? (migration.text() ?? "") : "";
  const rebuilds = /\bDROP\s+TABLE\s+(?:IF\s+EXISTS\s+)?["`]?(\w+)\b.*\bRENAME\s+TO\s+["`]?\1\b/is.exec(text);
  if (!rebuilds || /\bPRAGMA\s+foreign_keys\b/i.test(text)) return undefined;
  return (
    `${migration.name} rebuilds ${rebuilds[1]} with foreign keys on, as the tool that it was written for would, so ON DELETE actions apply to the rows that refer to that table. ` +
    "To leave those rows unchanged, add this line to the top of the file: -- foreign-keys: off"
  );
}
