import { type FlagOutline, flagsWithValues, type Outline, PROGRAMS, type Value } from "./outline.js";

const [PROGRAM, ...ALIASES] = PROGRAMS;
const FOLDERS = "-a '(__fish_complete_directories (commandline -ct) \"\")'";

export function script(outlines: readonly Outline[]): string {
  const complete = (condition: string, rest: string): string =>
    `complete -c ${PROGRAM} -n ${quoted(condition)} ${rest}`;
  const lines = outlines.flatMap(({ name, summary, flags, actions, operands }) => {
    const inside = `__slinky_migrate_in ${name}`;
    const pastAction = actions.length > 0 ? `${inside}; and __fish_seen_subcommand_from ${actions.join(" ")}` : inside;
    return [
      complete("__slinky_migrate_in ''", `-a ${name} -d ${quoted(summary)}`),
      ...(actions.length > 0
        ? [complete(`${inside}; and not __fish_seen_subcommand_from ${actions.join(" ")}`, offerOf(actions))]
        : []),
      ...(operands === "text" ? [] : [complete(pastAction, offerOf(operands))]),
      ...flags.map((flag) => complete(inside, flagWords(flag))),
    ];
  });
  return `# Succeeds if the command on the line is the given one, or for '' if there is none yet.
function __slinky_migrate_in
  set -l words (commandline -opc)[2..]
  while string match -q -- '-*' "$words[1]"
    contains -- $words[1] ${flagsWithValues(outlines).join(" ")}; and set -e words[1]
    set -e words[1]
  end
  test "$words[1]" = "$argv[1]"
end
complete -c ${PROGRAM} -e
complete -c ${PROGRAM} -f
${complete("__slinky_migrate_in ''", "-l help")}
${complete("__slinky_migrate_in ''", "-l version")}
${lines.join("\n")}
${ALIASES.map((alias) => `complete -c ${alias} -w ${PROGRAM}`).join("\n")}`;
}

function flagWords({ names, description, values: [value] }: FlagOutline): string {
  const spelled = names.map((name) => (name.startsWith("--") ? `-l ${name.slice(2)}` : `-s ${name.slice(1)}`));
  const argument = value ? [value === "file" ? "-r" : "-x", offerOf(value)] : [];
  return [...spelled, ...argument, `-d ${quoted(description)}`].filter(Boolean).join(" ");
}

function offerOf(value: Value): string {
  return typeof value === "string" ? { file: "-F", folder: FOLDERS, text: "" }[value] : `-a ${quoted(value.join(" "))}`;
}

function quoted(text: string): string {
  return `'${text.replace(/['\\]/g, "\\$&")}'`;
}
