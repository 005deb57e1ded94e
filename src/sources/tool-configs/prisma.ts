import { readdirSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { readDotenv } from "../../config/dotenv.js";
import { readText } from "../../text/decode.js";
import { statOf } from "../../text/find-file.js";
import { codeNames, dataOf, type ToolConfig, textOf } from "./tool-config.js";

const SCHEMAS = ["prisma/schema.prisma", "schema.prisma", "prisma/schema/schema.prisma"];

const CONFIG_MODULE = { defineConfig: dataOf, env: (name: string) => process.env[name] };

export const prisma: ToolConfig = {
  tool: "prisma",
  files: [...codeNames("prisma.config", ".config/prisma"), ...SCHEMAS],
  folders: ["prisma/migrations"],
  standIns: { "prisma/config": CONFIG_MODULE, "@prisma/config": CONFIG_MODULE },
  async read({ root, name, load, variable, addVariables }) {
    const config = SCHEMAS.includes(name) ? { schema: resolve(root, name) } : await load();
    const base = dirname(resolve(root, name || "schema.prisma"));
    const named = textOf(config.schema);
    const schema = named ? resolve(base, named) : SCHEMAS.map((it) => join(root, it)).find((it) => statOf(it));
    const { folder, block } = datasourceIn(schema);
    // Prisma reads the .env beside its schema too.
    if (folder && statOf(join(folder, ".env"))) addVariables(await readDotenv(join(folder, ".env")));

    function setting(key: string): string | undefined {
      const [, env, literal] = new RegExp(`^\\s*${key}\\s*=\\s*(?:env\\(\\s*"(\\w+)"|"(.*?)")`, "m").exec(block) ?? [];
      return textOf(dataOf(config.datasource)[key]) ?? (env ? variable(env) : literal);
    }
    const path = textOf(dataOf(config.migrations).path);
    const beside = folder && [join(folder, "migrations"), join(folder, "../migrations")].find((it) => statOf(it));
    const migrations = path ? resolve(base, path) : beside;
    return { folders: migrations ? [migrations] : undefined, database: setting("directUrl") ?? setting("url") };
  },
};

/** The schema may be a folder of files. The migrations lie beside the file that has the datasource. */
function datasourceIn(schema: string | undefined): { folder?: string; block: string } {
  if (!schema || !statOf(schema)) return { block: "" };
  const paths = statOf(schema)?.isDirectory() ? readdirSync(schema).map((it) => join(schema, it)) : [schema];
  for (const path of paths.filter((it) => it.endsWith(".prisma"))) {
    const block = /^\s*datasource\s+\w+\s*\{[\s\S]*?^\s*\}/m.exec(readText(path, "config"))?.[0];
    if (block) return { folder: dirname(path), block };
  }
  return { folder: dirname(paths[0] ?? schema), block: "" };
}
