import { dirname, join, resolve } from "node:path";
import type { DatabaseUrl } from "../src/engine/url.js";
import { readText } from "../src/text/decode.js";
import { filesUpward, statOf } from "../src/text/find-file.js";

/** Where Prisma looks for its schema, unless package.json or prisma.config.ts names another place. */
const USUAL_SCHEMAS = ["prisma/schema.prisma", "schema.prisma", "prisma/schema/schema.prisma"];
const CONFIG_FILES = ["package.json", "prisma.config.ts", "prisma.config.mts", "prisma.config.js", "prisma.config.mjs"];
const NAMED_SCHEMA = /\bschema"?\s*:\s*["']([^"'\n]+)["']/;

/**
 * Returns the folder of the nearest package.json, where an application usually runs. Without such a file, it returns
 * `folder` itself.
 */
export function packageFolder(folder: string): string {
  const [manifest] = filesUpward(folder, ["package.json"]);
  return manifest ? dirname(manifest) : folder;
}

/**
 * Returns the folder from which the project's Prisma resolves the relative paths in its URL: that of its schema.
 * Nothing if the project has no schema for this `provider`, or if the schema has no URL, as from Prisma 7 on.
 */
export function prismaFolder(folder: string, provider: string): string | undefined {
  const schema = [folder, packageFolder(folder)].flatMap(schemasOf).find(isFile);
  if (!schema) return undefined;
  const text = readText(schema, "config").replace(/^\s*\/\/.*/gm, "");
  const datasource = /^\s*datasource\s[^{]*\{([^}]*)/m.exec(text)?.[1];
  const applies = datasource === undefined || (datasource.includes(`"${provider}`) && /\burl\s*=/.test(datasource));
  return applies ? dirname(schema) : undefined;
}

/** Returns the URL with the certificates that are not in the working folder found where Prisma finds them. */
export function withPrismaPaths(url: DatabaseUrl, folder: string, provider: string): DatabaseUrl {
  const parameters = { ...url.parameters };
  for (const name of ["sslcert", "sslidentity"]) {
    const path = parameters[name];
    const base = path && !isFile(path) ? prismaFolder(folder, provider) : undefined;
    if (path && base && isFile(resolve(base, path))) parameters[name] = resolve(base, path);
  }
  return { ...url, parameters };
}

function schemasOf(project: string): string[] {
  const named = CONFIG_FILES.map((name) => join(project, name))
    .filter(isFile)
    .flatMap((path) => NAMED_SCHEMA.exec(readText(path, "config"))?.[1] ?? [])
    .map((path) => (path.endsWith(".prisma") ? path : join(path, "schema.prisma")));
  return [...named, ...USUAL_SCHEMAS].map((path) => resolve(project, path));
}

function isFile(path: string): boolean {
  return statOf(path)?.isFile() ?? false;
}
