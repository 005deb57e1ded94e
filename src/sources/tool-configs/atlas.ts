import { hasSchemas } from "./connection.js";
import { type ConfigReader, listOf, type ToolConfig, tableOf } from "./tool-config.js";

/** Values may refer to each other in a circle. */
const MAX_DEPTH = 10;

/** Of HCL's expressions, texts, `getenv`, `var` and `local` are understood. A setting with any other counts as absent. */
export const atlas: ToolConfig = {
  tool: "atlas",
  files: ["atlas.hcl"],
  folders: ["migrations"],
  read(reader) {
    const environments = blocksIn(reader.text, "env");
    const body = environments.size > 0 ? environments.get(reader.choose([...environments.keys()], "local")) : "";
    const migration = blocksIn(body, "migration").get("");
    const own = body?.replace(/\{\s*$[^{}]*?^\s*\}/gm, "");
    const database = attributeIn(own, "url", reader);
    const home = hasSchemas(database) ? attributeIn(migration, "revisions_schema", reader) : undefined;
    return {
      folders: listOf(attributeIn(migration, "dir", reader)?.replace(/^file:\/\/|\?.*/g, "")),
      table: tableOf(home, undefined, "atlas_schema_revisions"),
      database,
    };
  },
};

/** Returns the bodies of the blocks of one type, by their labels. */
function blocksIn(text: string | undefined = "", type: string): Map<string, string> {
  const blocks = new Map<string, string>();
  for (const { 0: head, 1: label = "", index } of text.matchAll(
    new RegExp(`^[ \\t]*${type}\\s*(?:"(.*?)"\\s*)?\\{`, "gm"),
  )) {
    const rest = text.slice(index + head.length);
    let depth = 1;
    const end = [...rest.matchAll(/"(?:\\.|[^"\\\n])*"|(?:#|\/\/).*|[{}]/g)].find(([token]) => {
      depth += token === "{" ? 1 : token === "}" ? -1 : 0;
      return depth === 0;
    });
    blocks.set(label, rest.slice(0, end?.index));
  }
  return blocks;
}

function attributeIn(body: string | undefined, name: string, reader: ConfigReader, depth = 0): string | undefined {
  const written = new RegExp(`^\\s*${name}\\s*=\\s*(".*"|\\S+)\\s*(?:(?:#|//).*)?$`, "m").exec(body ?? "")?.[1];
  return written === undefined || depth > MAX_DEPTH ? undefined : valueIn(written, reader, depth + 1);
}

function valueIn(expression: string, reader: ConfigReader, depth: number): string | undefined {
  const [, key, input, local, text] = /^(?:getenv\("(\w+)"\)|var\.(\w+)|local\.(\w+)|"(.*)")$/.exec(expression) ?? [];
  if (key) return reader.variable(key);
  if (input) return attributeIn(blocksIn(reader.text, "variable").get(input), "default", reader, depth);
  if (local) return attributeIn(blocksIn(reader.text, "locals").get(""), local, reader, depth);
  const parts = text?.split(/\$\{(.*?)\}/).map((it, at) => (at % 2 === 0 ? it : valueIn(it, reader, depth)));
  return parts?.includes(undefined) ? undefined : parts?.join("");
}
