import { fileURLToPath } from "node:url";
import { modelsFrom } from "../../../gis/interlis/read-models.js";

export const PIPES = fileURLToPath(new URL("Pipes.ili", import.meta.url));

/** A file with one model, whose body begins on line 3. */
export function modelFile(name: string, body = "", { interlis = "2.3", version = "1" } = {}) {
  return `INTERLIS ${interlis};\nMODEL ${name} AT "https://example.org" VERSION "${version}" =\n${body}\nEND ${name}.\n`;
}

/** Reads a text that imports nothing. */
export function fromText(text: string) {
  return modelsFrom({ file: "m.ili", text }, { find: async () => undefined });
}
