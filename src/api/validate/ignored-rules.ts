import type { Context } from "../../config/context.js";
import { MigrateError } from "../../errors.js";
import { didYouMean } from "../../text/phrases.js";

/** After a finding of one of these rules, the other checks have nothing sound to work on. */
const ESSENTIAL = ["unreadable", "duplicate-id", "unknown-dependency", "dependency-cycle", "parameter", "apply-fails"];
const OPTIONAL = [
  ...["syntax", "reserved-word", "needs-no-transaction", "runs-forwards", "header", "cannot-run", "missing-rollback"],
  ...["several-heads", "destructive", "mixed-ddl", "rollback-fails", "rollback-differs", "reapply-fails"],
  ...["reapply-differs", "undeclared-dependency", "order-matters", "not-compared", "locks"],
];

/** Returns the rules that the setting `validate_ignore` and the caller turn off. */
export function ignoredRules({ settings, emit }: Context, given: readonly string[] = []): Set<string> {
  const rules = new Set([...settings.validateIgnore(), ...given]);
  for (const rule of rules) {
    if (ESSENTIAL.includes(rule)) {
      const message = `The rule ${rule} cannot be turned off, since it finds migrations that cannot be applied.`;
      throw new MigrateError(given.includes(rule) ? "USAGE" : "BAD_CONFIG", message);
    }
    // Any other name may be a rule of the engine's linter, so only a near miss is worth a warning.
    const hint = OPTIONAL.includes(rule) ? "" : didYouMean(rule, OPTIONAL);
    if (hint) emit({ type: "warning", message: `There is no rule ${rule} to turn off.${hint}` });
  }
  return rules;
}
