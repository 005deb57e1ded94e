import type { Bracket } from "../engine/backend.js";
import type { Progress } from "../history/history.js";
import type { LockedDatabase } from "./locked-database.js";
import { isUntouched } from "./progress.js";

/**
 * Resolves to the progress rows around one statement: `inDoubt` before it, and then `done`, or the point before it if
 * it fails.
 */
export async function bracketOf(
  { writer, history }: LockedDatabase,
  id: string,
  inDoubt: Progress,
  done: Progress,
): Promise<Bracket> {
  const notDone = { ...inDoubt, inDoubt: undefined };
  return {
    before: await writer.progressWrites(id, inDoubt),
    afterSuccess: await writer.progressWrites(id, done),
    afterFailure: await writer.progressWrites(id, isUntouched(id, notDone, history) ? undefined : notDone),
  };
}
