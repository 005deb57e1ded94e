import { normalise } from "./decode.js";
import { TEMPLATES } from "./template-files.js";

/** Fills the `{name}` slots of a file in templates/. A value is never searched for slots of its own. */
export function fillTemplate(name: string, values: Readonly<Record<string, string>>): string {
  const template = TEMPLATES[name];
  if (template === undefined) throw new Error(`There is no template ${name}.`);
  return normalise(template)
    .replace(/\{(\w+)\}/g, (slot, key: string) => values[key] ?? slot)
    .replace(/ +$/gm, "");
}
