import { type Db, MigrateError } from "../../src/index.js";
import { printable } from "../../src/text/phrases.js";
import { quoteBody, quoteText } from "../sql-text.js";
import type { Request } from "./request.js";

/** What the checks have found. Each entry is a whole sentence that names its object. */
export interface Findings {
  problems: string[];
  warnings: string[];
}

/** Throws one error that lists all problems, so that the user can mend them in one go. */
export function refuseProblems({ from, to }: Request, { problems }: Findings): void {
  if (problems.length === 0) return;
  const lines = [...new Set(problems)].map((problem) => `- ${printable(problem)}`);
  throw new MigrateError("SCHEMA_ERROR", [`The SRID cannot be changed from ${from} to ${to}:`, ...lines].join("\n"));
}

/** A run reports each WARNING of the server as a warning of its own. */
export async function sendWarnings(db: Db, { warnings }: Findings): Promise<void> {
  if (warnings.length === 0) return;
  const block = [
    "DECLARE level text := current_setting('client_min_messages');",
    "BEGIN",
    "PERFORM set_config('client_min_messages', 'warning', true);",
    ...[...new Set(warnings)].map((warning) => `RAISE WARNING '%', ${quoteText(printable(warning))};`),
    "PERFORM set_config('client_min_messages', level, true);",
    "END",
  ];
  await db.query(`DO ${quoteBody(block.join("\n"))}`);
}
