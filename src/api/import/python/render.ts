import type { SqlStep, Translation } from "./translation.js";

/** The words of a placeholder's error. A file that no longer has them has been ported. */
export const NOT_PORTED = "has not been ported from Python";

const WIDTH = 120;
/** What an editor, or the reading of line ends, would change or hide. */
const INVISIBLE = /(?![\n\t])[\p{Cc}\p{Cs}\u2028\u2029\uFEFF]/gu;

/** Returns the TypeScript that does what a Python migration did. */
export function renderSteps(original: string, translation: Translation): string {
  const { docstring, steps } = translation;
  const names = [...new Set(steps.flatMap(functionsIn))].sort();
  return paragraphs(
    comment(`${docstring.trim()}\n\nConverted from ${original}.`.trimStart()) +
      (names.length > 0 ? `\nimport { ${names.join(", ")} } from "slinky-migrate";` : ""),
    settings(translation),
    `export const steps = ${list(steps, "")};`,
  );
}

/** Writes a placeholder, which throws only when it is run, so that it still loads where the migration is applied. */
export function renderPlaceholder(original: string, source: string, translation: Translation): string {
  const advice = "Write its apply and rollback functions in this file.";
  const body = `  throw new Error(${quoted(`${original} ${NOT_PORTED}. ${advice}`)});`;
  return paragraphs(
    comment(`TODO: port ${original}, which is shown below. It could not be converted:\n${translation.obstacle}.`),
    settings(translation),
    `export async function apply() {\n${body}\n}`,
    `export async function rollback() {\n${body}\n}`,
    comment(source.trimEnd()),
  );
}

function paragraphs(...texts: string[]): string {
  return `${texts.filter(Boolean).join("\n\n")}\n`;
}

function settings({ depends = [], transactional }: Translation): string {
  return [
    ...(depends.length > 0 ? [`export const depends = [${depends.map(quoted).join(", ")}];`] : []),
    ...(transactional ? [] : ["export const transactional = false;"]),
  ].join("\n");
}

function functionsIn(step: SqlStep): string[] {
  return "steps" in step ? ["group", ...step.steps.flatMap(functionsIn)] : ["step"];
}

function list(steps: readonly SqlStep[], indent: string): string {
  const inner = `${indent}  `;
  return steps.length === 0 ? "[]" : `[\n${steps.map((step) => `${inner}${call(step, inner)},\n`).join("")}${indent}]`;
}

function call(step: SqlStep, indent: string): string {
  const options = step.ignoreErrors ? [`{ ignoreErrors: "${step.ignoreErrors}" }`] : [];
  if ("steps" in step) return `group(${[list(step.steps, indent), ...options].join(", ")})`;
  const inner = `${indent}  `;
  const actions = step.rollback.length > 0 ? [step.apply, step.rollback] : [step.apply];
  const parts = [...actions.map((executed) => action(executed, inner)), ...options];
  const line = `step(${parts.join(", ")})`;
  if (!line.includes("\n") && indent.length + line.length < WIDTH) return line;
  return `step(\n${parts.map((part) => `${inner}${part},\n`).join("")}${indent})`;
}

/** Several strings are not joined into one, since one of them may end in a comment. */
function action(executed: readonly string[], indent: string): string {
  if (executed.length < 2) return literal(executed[0] ?? "");
  return `async (db) => {\n${executed.map((sql) => `${indent}  await db.query(${literal(sql)});\n`).join("")}${indent}}`;
}

function literal(text: string): string {
  const plain = !text.includes("\n") && (!text.includes('"') || text.includes("`"));
  return plain ? quoted(text) : `\`${visible(text.replace(/[\\`]|\$(?=\{)/g, "\\$&"))}\``;
}

function quoted(text: string): string {
  return visible(JSON.stringify(text));
}

function comment(text: string): string {
  return visible(text)
    .split("\n")
    .map((line) => `// ${line}`.trimEnd())
    .join("\n");
}

function visible(text: string): string {
  return text.replace(INVISIBLE, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`);
}
