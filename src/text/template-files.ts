import { readdirSync, readFileSync } from "node:fs";

const FOLDER = new URL("../../templates/", import.meta.url);

/**
 * The text of each file in templates/, by its name. The build replaces this module with the texts themselves, since
 * an application's bundle has no such folder.
 */
export const TEMPLATES: Readonly<Record<string, string>> = Object.fromEntries(
  readdirSync(FOLDER).map((name) => [name, readFileSync(new URL(name, FOLDER), "utf8")]),
);
