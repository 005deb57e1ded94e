import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { readText } from "./decode.js";

/** Fills the `{name}` slots of a file in templates/. A value is never searched for slots of its own. */
export function fillTemplate(name: string, values: Readonly<Record<string, string>>): string {
  const root = dirname(createRequire(import.meta.url).resolve("slinky-migrate/package.json"));
  return readText(join(root, "templates", name), "config")
    .replace(/\{(\w+)\}/g, (slot, key: string) => values[key] ?? slot)
    .replace(/ +$/gm, "");
}
