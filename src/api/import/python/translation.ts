import type { StepOptions } from "../../../migration.js";

/** A step or a group, with the SQL strings that each direction executes, in order. */
export type SqlStep = StepOptions & ({ apply: string[]; rollback: string[] } | { steps: SqlStep[] });

/** What a Python migration says, as far as that can be known without running it. */
export interface Translation {
  docstring: string;
  /** The ids that the migration depends on. They are absent if the file computes them. */
  depends: string[] | undefined;
  transactional: boolean;
  steps: SqlStep[];
  /** Why the steps are not to be trusted, and a person has to port the file. */
  obstacle?: string;
}
