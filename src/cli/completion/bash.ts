import { flagsWithValues, type Outline, PROGRAMS, type Value } from "./outline.js";

/** Writes a script that needs neither the bash-completion package nor more than the bash 3.2 of macOS. */
export function script(outlines: readonly Outline[]): string {
  const names = outlines.map(({ name }) => name);
  return `_slinky_migrate() {
  local current=\${COMP_WORDS[COMP_CWORD]} previous=\${COMP_WORDS[COMP_CWORD-1]}
  local command= action= offer= flags= actions= word i
  # bash makes three words of --flag=value.
  if [[ $current == = ]]; then current=; elif [[ $previous == = ]]; then previous=\${COMP_WORDS[COMP_CWORD-2]}; fi
  for ((i = 1; i < COMP_CWORD; i++)); do
    word=\${COMP_WORDS[i]}
    case $word in
      ${flagsWithValues(outlines).join("|")}|=|:) [[ \${COMP_WORDS[i+1]} == = ]] || ((i++)) ;;
      -*) ;;
      *) if [[ $command ]]; then action="$action $word "; elif [[ " ${names.join(" ")} " == *" $word "* ]]; then command=$word; fi ;;
    esac
  done
  case $command in
${outlines.map(commandCase).join("\n")}
    *) flags='--help --version' offer='${names.join(" ")}'
      case $previous in ${flagsWithValues(outlines).join("|")}) offer=:file ;; esac ;;
  esac
  for word in $actions; do [[ $action == *" $word "* ]] && actions=; done
  [[ $actions ]] && offer=$actions
  [[ $current == -* ]] && offer=$flags
  COMPREPLY=()
  case $offer in
    :file|:folder)
      compopt -o filenames 2>/dev/null
      [[ $offer == :file ]] && offer=-f || offer=-d
      while IFS= read -r word; do COMPREPLY+=("$word"); done < <(compgen $offer -- "$current") ;;
    *) COMPREPLY=($(compgen -W "$offer" -- "$current")) ;;
  esac
}
complete -F _slinky_migrate ${PROGRAMS.join(" ")}`;
}

function commandCase({ name, flags, actions, operands }: Outline): string {
  const valueCases = flags.flatMap(({ names, values: [value] }) =>
    value ? `        ${names.join("|")}) offer=${offerOf(value)} actions= ;;` : [],
  );
  return `    ${name}) flags='${flags.flatMap(({ names }) => names).join(" ")}'
      actions='${actions.join(" ")}' offer=${offerOf(operands)}
      case $previous in
${valueCases.join("\n")}
      esac ;;`;
}

function offerOf(value: Value): string {
  if (typeof value !== "string") return `'${value.join(" ")}'`;
  return value === "text" ? "''" : `:${value}`;
}
