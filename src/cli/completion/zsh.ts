import { type FlagOutline, flagsWithValues, type Outline, PROGRAMS, type Value } from "./outline.js";

/** Writes a script that works both when it is sourced and as a file `_migrate` on `fpath`. */
export function script(outlines: readonly Outline[]): string {
  return `#compdef ${PROGRAMS.join(" ")}
_slinky_migrate() {
  local -a commands=(
${outlines.map(({ name, summary }) => `    ${quoted(`${name}:${summary}`)}`).join("\n")}
  )
  local at
  for ((at = 2; at < CURRENT; at++)); do
    case $words[at] in
      ${flagsWithValues(outlines).join("|")}) ((at++)) ;;
      -*) ;;
      *) break ;;
    esac
  done
  if ((at > CURRENT)); then _files; return; fi
  if ((at == CURRENT)); then
    if [[ $PREFIX == -* ]]; then compadd -- --help --version; else _describe command commands; fi
    return
  fi
  shift $((at - 1)) words
  ((CURRENT -= at - 1))
  case $words[1] in
${outlines.map(commandCase).join("\n")}
  esac
}
if [[ $funcstack[1] == _migrate ]]; then _slinky_migrate "$@"; else compdef _slinky_migrate ${PROGRAMS.join(" ")}; fi`;
}

function commandCase({ name, flags, actions, operands }: Outline): string {
  const specs = [
    ...flags.flatMap(flagSpecs),
    ...(actions.length > 0 ? [`1:action:${actionOf(actions)}`] : []),
    ...(operands === "text" ? [] : [`*:operand:${actionOf(operands)}`]),
  ];
  return `    ${name}) _arguments \\\n${specs.map((spec) => `      ${quoted(spec)}`).join(" \\\n")} ;;`;
}

function flagSpecs({ names, description, values }: FlagOutline): string[] {
  const help = description.replace(/[\\[\]:]/g, "\\$&");
  const rest = values.map((value) => `:value:${actionOf(value)}`).join("");
  return names.map((name) => `*${name}${values.length > 0 && name.startsWith("--") ? "=" : ""}[${help}]${rest}`);
}

function actionOf(value: Value): string {
  return typeof value === "string" ? { file: "_files", folder: "_files -/", text: " " }[value] : `(${value.join(" ")})`;
}

function quoted(text: string): string {
  return `'${text.replaceAll("'", "'\\''")}'`;
}
