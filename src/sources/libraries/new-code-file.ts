import { extname } from "node:path";
import { isCode } from "../../migration.js";
import { type NewFile, type NewFileRequest, singleFile } from "../layouts/new-file.js";

/** Describes the one parameter of a tool's `up` and `down`. */
export interface CodeTemplate {
  parameter: string;
  /** The parameter's type in TypeScript. Its first word is imported from the package `from`. */
  type: string;
  from: string;
}

/** Returns an empty migration of a tool's, in the language and the module system of the folder's latest code. */
export function newCodeFile(
  id: string,
  { existing }: NewFileRequest,
  { parameter, type, from }: CodeTemplate,
): NewFile {
  const latest = existing.findLast((it) => isCode(it) && /\bup\b/.test(it.text() ?? ""));
  const extension = latest ? extname(latest.name) : ".ts";
  const isTyped = extension.endsWith("ts");
  const isCommonJs = !isTyped && !/^\s*export\b/m.test(latest?.text() ?? "");
  const signature = isTyped ? `(${parameter}: ${type}): Promise<void>` : `(${parameter})`;
  const functions = ["up", "down"].map((name) =>
    isCommonJs ? `exports.${name} = async ${signature} => {};\n` : `export async function ${name}${signature} {}\n`,
  );
  const imports = isTyped ? [`import type { ${/\w+/.exec(type)} } from "${from}";\n`] : [];
  return { ...singleFile(id), code: { file: id + extension, text: [...imports, ...functions].join("\n") } };
}
