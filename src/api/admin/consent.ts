import { MigrateError } from "../../errors.js";

/** The options that allow a step that destroys data. With neither option, such a step is refused. */
export interface Consent {
  /** If true, data is destroyed without asking. */
  force?: boolean | undefined;
  /** Called with a question before each step that destroys data. Return true to go ahead. */
  confirm?: ((question: string) => boolean | Promise<boolean>) | undefined;
}

export async function requireConsent({ force, confirm }: Consent, question: string): Promise<void> {
  if (force || (await confirm?.(question))) return;
  const answer = confirm ? "The answer was no." : 'To confirm, pass the option "force" or "confirm".';
  throw new MigrateError("NOT_CONFIRMED", `${question} ${answer}`);
}
