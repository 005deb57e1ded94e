import { isCode, isHook, type Migration } from "../../migration.js";

const MEMBER = "(?:apply|steps|depends|up)";
/** Each is a way in which a module may export a migration. Code that is in doubt is loaded, since it may be applied. */
const EXPORTS = [
  String.raw`\bexport\s+(?:async\s+)?(?:function\s*\*?|const|let|var)\s*${MEMBER}\b`,
  String.raw`\bexport\s+(?:(?:const|let|var)\s*)?\{[^}]*\b${MEMBER}\b`,
  String.raw`\bexport\s+(?:const|let|var)\b[^;]*,\s*${MEMBER}\s*=`,
  String.raw`\bexport\s*\*|\b__exportStar\(|\bexport\s*\{[^}]*\bdefault\b[^}]*\}\s*from\b`,
  String.raw`\bexports(?:\.|\[["']|,\s*["'])${MEMBER}\b`,
  String.raw`\bObject\.assign\(\s*(?:module\.)?exports\b`,
].map((source) => new RegExp(source));
const DEFAULT_EXPORT = /\b(?:export\s+default\b|export\s*=|module\.exports\s*=|exports\.default\s*=|as\s+default\b)\s*/;
const MEMBER_DEFINED = new RegExp(String.raw`(?<![.\w])${MEMBER}["']?\s*[:,(}=]`);
/** A default export that is built elsewhere: the result of a call, or an object with a spread. */
const OPAQUE = /^(?:(?!async\b|function\b|defineConfig\b)(?:new\s+|await\s+)?[\w$.]+\s*[(<]|\{\s*\.\.\.)/;

/** Says from its text alone whether a file of code exports no migration. Loading a script would run it. */
export function isHelperScript(migration: Migration): boolean {
  return isCode(migration) && !isHook(migration.id) && exportsNoMigration(migration.text() ?? "");
}

export function exportsNoMigration(text: string): boolean {
  const code = text.replace(/^\s*(?:\/\/.*|\/\*[\s\S]*?\*\/)/gm, "");
  if (EXPORTS.some((pattern) => pattern.test(code))) return false;
  const found = DEFAULT_EXPORT.exec(code);
  if (!found) return true;
  const value = code.slice(found.index + found[0].length);
  if (/^(?:async\b|function\b|class\b|\()/.test(value)) return true;
  const name = /^\w+(?=\s*(?:;|$|satisfies\b|as\b))/m.exec(value.split("\n", 1)[0] ?? "")?.[0];
  const isBuiltElsewhere =
    name &&
    new RegExp(
      String.raw`\bimport\b[^;]*\b${name}\b[^;]*\bfrom\b|\b${name}\b[^=;\n]*=\s*(?!async\b|function\b)[\w$.]+\(`,
    ).test(code);
  return !isBuiltElsewhere && !OPAQUE.test(value) && !MEMBER_DEFINED.test(code);
}
