import { shellWord } from "./phrases.js";

/** The last line of the message of a failed rollback, if the migration has another rollback stored. */
export function storedRollbackAdvice(id: string): string {
  return `The rollback that was stored when ${id} was applied differs from the one in its file. To use the stored rollback, run: migrate rollback --stored --migration ${shellWord(id)}`;
}
