import { extname } from "node:path";
import type { Hook, HookFunction } from "../config/module.js";
import { MigrateError, messageOf } from "../errors.js";
import type { Content, Migration, SlotStyle } from "../migration.js";
import { normalise, readText } from "../text/decode.js";
import { statOf } from "../text/find-file.js";
import { shortPath } from "../text/phrases.js";
import { evaluate } from "./code/loader.js";
import { readModule } from "./code/read-module.js";
import { readSql } from "./sql/read-sql.js";

const CODE = [".ts", ".mts", ".cts", ".js", ".mjs", ".cjs"];

/**
 * Returns the hooks of one list, as migrations that no history records. `key` is the list's name in the config, and
 * `skipFlag` the flag that passes over it. As with migrations, nothing is read until it is needed.
 */
export function hookMigrations(hooks: readonly Hook[], key: string, skipFlag?: string, slots?: SlotStyle): Migration[] {
  return hooks.map((hook, index) => {
    const name = `${key}[${index}]`;
    const base = { id: name, name, source: key, slots };
    if (typeof hook === "function")
      return { ...base, format: "js", text: () => undefined, load: async () => fromCode(name, { default: hook }) };
    if ("code" in hook) {
      const text = normalise(hook.code);
      return { ...base, format: "sql", text: () => text, load: async () => readSql({ name, text }, () => undefined) };
    }
    return { ...base, ...hookFile(hook.file, name, skipFlag, slots) };
  });
}

function hookFile(written: string, key: string, skipFlag?: string, slots?: SlotStyle): Omit<Migration, "source"> {
  const ports = extname(written) === ".py" ? CODE.map((extension) => written.replace(/\.py$/, extension)) : [];
  const path = ports.find(statOf) ?? written;
  const [name, extension] = [shortPath(path), extname(path)];
  const text = (): string => readText(path, "migration");

  async function read(): Promise<Content> {
    if (!statOf(path)?.isFile()) throw new MigrateError("BAD_CONFIG", `${key}: the file ${name} does not exist.`);
    if (extension === ".py") {
      const alternative = `To replace the Python file, put ${shortPath(ports[0] ?? "")} beside it${skipFlag ? `, or pass ${skipFlag}` : ""}.`;
      // The hooks of PUM's older layout, pre-all and post-all, are written as its deltas are.
      const file = { path, contract: slots === "percent" ? "delta" : "hook" } as const;
      return { depends: [], directives: {}, body: { type: "python", file, alternative }, warnings: [] };
    }
    if (extension === ".sql") return readSql({ name, text: text() }, () => undefined);
    if (!CODE.includes(extension))
      throw new MigrateError("BAD_CONFIG", `${key}: ${name} is neither SQL nor TypeScript.`);
    const exported = await evaluate(path, text()).catch((cause: unknown) => {
      throw new MigrateError("BAD_MIGRATION", `${name} cannot be loaded: ${messageOf(cause)}`, { cause });
    });
    return fromCode(name, exported);
  }
  const format = extension === ".sql" ? "sql" : extension === ".py" ? "py" : "ts";
  let content: Promise<Content> | undefined;
  return { id: name, name, format, text, load: () => (content ??= read()) };
}

/** A hook is written as a migration is, or as one function. */
function fromCode(name: string, exported: object): Content {
  const run: unknown = Reflect.get(exported, "default") ?? Reflect.get(exported, "apply");
  if (typeof run !== "function") return readModule(name, exported);
  const apply: HookFunction = (db) => run(db, db.parameters);
  return readModule(name, { ...exported, apply });
}
