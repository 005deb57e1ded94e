import { readdirSync, readFileSync, statSync } from "node:fs";

const FOLDER = new URL("../../templates/", import.meta.url);

/**
 * The text of each file in templates/, by its path there. The build replaces this module with the texts themselves, since
 * an application's bundle has no such folder.
 */
export const TEMPLATES: Readonly<Record<string, string>> = Object.fromEntries(
  readdirSync(FOLDER, { recursive: true, encoding: "utf8" })
    .filter((name) => statSync(new URL(name, FOLDER)).isFile())
    .map((name) => [name.replaceAll("\\", "/"), readFileSync(new URL(name, FOLDER), "utf8")]),
);
