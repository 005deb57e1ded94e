import type { Filling, Placeholder } from "../../migration.js";
import { shellWord } from "../../text/phrases.js";
import type { NamedText } from "../../text/position.js";
import { filledText, placeholderAt, textOf } from "./fill.js";

const SWITCH = /^--[^\S\n]*\+goose[^\S\n]+ENVSUB\s(ON|OFF)\b/gim;
/** Matches an escape, `$NAME`, or `${…}` with at most one more pair of braces inside it. */
const VARIABLE = /\\\\|\\\$|\$\$|\$(\p{L}[\p{L}\d_]*)|\$\{((?:[^{}\n]|\{[^{}\n]*\})*)\}|\$\{/gu;
const EXPANSION = /^(\p{L}[\p{L}\d_]*)(?:(:?-|\?)(.*))?$/u;

export function hasEnvsub(text: string): boolean {
  return text.search(SWITCH) !== -1;
}

/** Finds the variables between goose's `ENVSUB ON` and `ENVSUB OFF`. */
export function goosePlaceholders({ text }: NamedText, { parameters }: Filling): Placeholder[] {
  const switches = [...text.matchAll(SWITCH)];
  const isOn = (offset: number): boolean =>
    switches.findLast(({ index }) => index < offset)?.[1]?.toUpperCase() === "ON";
  return variablesIn(text, parameters).filter(({ start }) => isOn(start));
}

function variablesIn(text: string, parameters: Filling["parameters"]): Placeholder[] {
  return [...text.matchAll(VARIABLE)].flatMap((match): Placeholder | [] => {
    const [written, bare, braced] = match;
    const kept = { start: match.index, end: match.index + written.length, text: written };
    if (written === "\\\\") return [];
    if (written === "\\$" || written === "$$") return { ...kept, text: "$" };
    const [, name, operator, fallback = ""] = EXPANSION.exec(bare ?? braced ?? "") ?? [];
    if (name === undefined) return { ...kept, problem: `this form of goose's ENVSUB is not supported: ${written}` };
    const value = textOf(parameters, name);
    const usesFallback = operator === ":-" ? !value : operator === "-" && value === undefined;
    if (!usesFallback) return placeholderAt(match, name, value);
    if (value === undefined && process.env[name]) {
      const advice = `To choose the value, pass --parameter ${shellWord(name)} VALUE`;
      return {
        ...kept,
        problem: `goose would take ${name} from the environment, instead of using its default, but slinky-migrate does not read it from there. ${advice}`,
      };
    }
    const inner = variablesIn(fallback, parameters);
    const problem = inner.find((it) => it.problem)?.problem;
    return problem ? { ...kept, problem } : { ...kept, text: filledText(fallback, inner) };
  });
}
