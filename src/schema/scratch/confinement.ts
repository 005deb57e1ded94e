import type { Model } from "../../engine/scratch.js";

/** The means by which the migrations on a scratch database are kept away from real data. */
export type Confinement =
  /** The database is on another server than the target. */
  | "other server"
  /** The user has asked for a private server. */
  | "private server"
  /** The database is on the target's server, and the migrations run as a login that has rights on it alone. */
  | "login"
  /** A private server stands in for the target's, because the migrations need more rights than such a login has. */
  | "stand-in server"
  /** The migrations run with the user's own rights, and only their text is checked. */
  | "text";

/** The confinement that a command has chosen for its scratch databases, and what it learnt of the target on the way. */
export interface ConfinementChoice {
  /** What a scratch database copies from the target. It is undefined if no server could be asked. */
  model: Model | undefined;
  /** The confinement of the next scratch database. It changes when a confinement turns out to be impossible. */
  confinement: Confinement;
  /** The reason why the command has given up on a throwaway login, if it has. */
  obstacle?: string;
}

/** Gives up on the present confinement. The work on the present scratch database then starts again on a new one. */
export function stepDown(choice: ConfinementChoice, next: Confinement, obstacle: string): void {
  choice.confinement = next;
  choice.obstacle ??= obstacle.split("\n")[0]?.replace(/\.$/, "");
}
