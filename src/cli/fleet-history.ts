import { type FleetOptions, type HistoryEntry, type HistoryOptions, history, pendingByTarget } from "../index.js";
import type { Flags } from "./flags.js";
import { outcomeOf, printFailures, printFleetJson, printSummary, someOf, targetNamer } from "./fleet-report.js";
import { print } from "./output.js";
import { isOutstanding, simpleLine } from "./statuses.js";

/** Prints the history of each target. Resolves to the exit code. */
export async function showFleet(options: HistoryOptions & FleetOptions, flags: Flags): Promise<number> {
  const end = await outcomeOf(history(options));
  const targets = end.targets.map((it) =>
    flags.unapplied ? { ...it, migrations: it.migrations.filter(isOutstanding) } : it,
  );
  const name = targetNamer(targets);
  if (flags.json) printFleetJson({ ...end, targets });
  else if (flags.simple) {
    for (const target of targets) for (const entry of target.migrations) print(`${simpleLine(entry)} ${name(target)}`);
  } else {
    const statuses: HistoryEntry["status"][] = ["applied", "unapplied", "partial", "missing"];
    printSummary(end, {
      shows: ({ migrations }) => !(flags.unapplied || flags.quiet) || migrations.some(isOutstanding),
      headings: [...statuses.map((status) => status.toUpperCase()), "CHANGED"],
      cells: ({ status, migrations }) =>
        [
          ...statuses.map((it) => migrations.filter((entry) => entry.status === it)),
          migrations.filter((it) => it.changed),
        ].map(({ length }) => (status === "done" ? String(length) : "")),
      verdict: ({ migrations }) => (migrations.some(isOutstanding) ? "behind" : "up to date"),
    });
  }
  printFailures(end);
  return end.error ? 1 : 0;
}

/** Lists the targets that are not ready or, if all are, prints what `allReady` returns. Resolves to the exit code. */
export async function checkFleet(
  options: HistoryOptions & FleetOptions,
  flags: Flags,
  allReady: () => string,
): Promise<number> {
  const end = await outcomeOf(pendingByTarget(options));
  const ready = !end.error && end.targets.every(({ migrations }) => migrations.length === 0);
  if (flags.json) {
    const unanswered = { ...end, targets: end.targets.map((target) => ({ ...target, migrations: [] })) };
    printFleetJson(options.signal?.aborted ? unanswered : await outcomeOf(history(options)));
  } else if (ready) print(allReady());
  else {
    printSummary(end, {
      shows: ({ migrations }) => migrations.length > 0,
      headings: ["NOT APPLIED"],
      cells: ({ migrations }) => [someOf(migrations)],
      verdict: ({ migrations }) => (migrations.length > 0 ? "behind" : "up to date"),
    });
  }
  printFailures(end);
  return ready ? 0 : 1;
}
