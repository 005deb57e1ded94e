import { basename } from "node:path";
import type { Filling, Placeholder } from "../../migration.js";
import type { NamedText } from "../../text/position.js";
import { placeholderAt, textOf } from "./fill.js";

const PLACEHOLDER = /\$\{([^{}\n]{1,200})\}/g;

/** Finds Flyway's `${name}`, in comments and quotes too. Flyway ignores the case of a name. */
export function flywayPlaceholders(file: NamedText, { parameters, run }: Filling): Placeholder[] {
  const builtIn = {
    "flyway:defaultSchema": run?.schema,
    "flyway:user": run?.user,
    "flyway:database": run?.database,
    "flyway:timestamp": run && localTime(run.startedAt),
    "flyway:workingDirectory": run?.root,
    "flyway:filename": basename(file.name),
    "flyway:table": "flyway_schema_history",
    "flyway:environment": "default",
  };
  const values = Object.fromEntries(
    [...Object.entries(builtIn), ...Object.entries(parameters)].map(([name, value]) => [name.toLowerCase(), value]),
  );
  return [...file.text.matchAll(PLACEHOLDER)].map((match) => {
    const [, name = ""] = match;
    return placeholderAt(match, name, textOf(values, name.toLowerCase()));
  });
}

/** Writes `yyyy-MM-dd HH:mm:ss` in this machine's time zone, as Flyway does. */
function localTime(time: Date): string {
  const shifted = new Date(time.getTime() - time.getTimezoneOffset() * 60_000);
  return shifted.toISOString().slice(0, 19).replace("T", " ");
}
