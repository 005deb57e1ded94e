import { MigrateError } from "../../errors.js";

/** How a step that destroys data is allowed. With neither option it is refused. */
export interface Consent {
  /** Go ahead without asking. */
  force?: boolean;
  /** Is asked before each such step. */
  confirm?: (question: string) => boolean | Promise<boolean>;
}

export async function requireConsent({ force, confirm }: Consent, question: string): Promise<void> {
  if (force || (await confirm?.(question))) return;
  const answer = confirm ? "The answer was no." : 'To agree, pass "force" or "confirm".';
  throw new MigrateError("NOT_CONFIRMED", `${question} ${answer}`);
}
