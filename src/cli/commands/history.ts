import { Option } from "commander";
import { type HistoryEntry, history, MigrateError, type MigrateEvent, pending } from "../../index.js";
import { describeDoubt } from "../../text/doubt.js";
import { plural, printable } from "../../text/phrases.js";
import { someNames } from "../../text/some-names.js";
import type { CliCommand } from "../command.js";
import { deadlineAfter } from "../deadline.js";
import { databaseFlags, type Flags, selectionFlags } from "../flags.js";
import { fleetFlags } from "../fleet-flags.js";
import { invokeOnAny, nameOfTarget, supervised } from "../invocation.js";
import { advising, note, print, printError, printJson, printTable } from "../output.js";
import { isOutstanding, paintStatus, simpleLine } from "../statuses.js";

export const historyCommand: CliCommand = {
  name: "history",
  operands: "[sources...]",
  summary: "show which migrations are applied (read-only)",
  flags: [
    new Option("--check", "exit 1 unless the database answers and every migration is applied").conflicts([
      "match",
      "revision",
    ]),
    new Option("--check-timeout <time>", "how long --check waits for the database to answer (default: 5s)"),
    new Option("--unapplied", "show only unapplied and partly applied migrations"),
    new Option("--simple", "print one short line for each migration, without headings"),
    ...selectionFlags,
    ...databaseFlags,
    ...fleetFlags,
  ],
  run: (flags, sources) => (flags.check ? check(flags, sources) : show(flags, sources)),
};

async function show(flags: Flags, sources: string[]): Promise<number> {
  if (flags.checkTimeout !== undefined) throw new MigrateError("USAGE", "--check-timeout works only with --check.");
  const invocation = await invokeOnAny(flags, sources);
  const options = { ...invocation.options, match: flags.match, revision: flags.revision };
  const { fleet } = invocation;
  if (fleet) {
    const { showFleet } = await import("../fleet-history.js");
    return supervised(invocation, ({ signal }) => showFleet({ ...options, ...fleet, signal }, flags));
  }
  invocation.reporter.name(nameOfTarget(invocation));
  const all = await history(options);
  const entries = flags.unapplied ? all.filter(isOutstanding) : all;
  if (flags.json) printJson(entries);
  else if (flags.simple) for (const entry of entries) print(simpleLine(entry));
  else {
    printTable(["STATUS", "ID", "FORMAT", "APPLIED (UTC)", "NOTE"], entries.map(cells), paintStatus(entries));
    for (const { id, progress } of entries) {
      if (progress?.inDoubt)
        note(
          advising(
            `\nIf no run is still working on ${id}, the migration needs your attention:\n` +
              `${describeDoubt(id, progress.inDoubt)}`,
          ),
        );
    }
  }
  return 0;
}

function cells({ id, status, format, appliedAt, changed, progress, backfill }: HistoryEntry): string[] {
  const notes = [
    progress && `${progress.done} of ${progress.total}${progress.direction === "rollback" ? " rolled back" : ""}`,
    progress?.inDoubt && "next in doubt",
    backfill && `${plural(backfill.updated, "row")} of ${printable(backfill.table)} backfilled`,
    changed && "changed",
    progress && format === null && "file missing",
  ];
  return [
    status,
    printable(id),
    format ?? "",
    appliedAt?.slice(0, 19).replace("T", " ") ?? "",
    notes.filter(Boolean).join(", "),
  ];
}

/** Whether the database is up to date is not known while some files that look like migrations were not read. */
function allApplied(unread: readonly string[]): string {
  if (unread.length === 0) return "Up to date.";
  return `Every migration that was read is applied. Not read: ${someNames([...new Set(unread)])}`;
}

/** Every failure is exit 1, since Docker reserves 2. */
async function check(flags: Flags, sources: string[]): Promise<number> {
  try {
    const invocation = await invokeOnAny(flags, sources);
    const { options, config, fleet, reporter } = invocation;
    // The config's wait is for start-up. A health check waits only if its own flag says so.
    const waitMs = flags.wait === undefined ? 0 : config.waitMs;
    const limitMs = waitMs + (config.checkTimeoutMs || Number.POSITIVE_INFINITY);
    const advice = "To allow more time, pass --check-timeout or set check_timeout.";
    const late = `The database did not answer within ${limitMs / 1000} s. ${advice}`;
    const deadline = deadlineAfter(limitMs, new MigrateError("CONNECTION_FAILED", late));
    const unread: string[] = [];
    const onEvent = (event: MigrateEvent): void => {
      // The time is for each answer, since a fleet has no set size.
      if (event.type === "target") deadline.renew();
      if (event.type === "warning") unread.push(...(event.unread ?? []));
      options.onEvent?.(event);
    };
    const bounded = { ...options, onEvent, wait: `${waitMs}ms`, signal: deadline.signal };
    if (fleet)
      return await (await import("../fleet-history.js")).checkFleet({ ...bounded, ...fleet }, flags, () =>
        allApplied(unread),
      );
    reporter.name(nameOfTarget(invocation));
    const ids = await pending(bounded);
    if (flags.json) printJson(await history(bounded));
    else if (ids.length === 0) print(allApplied(unread));
    else
      print(
        `${plural(ids.length, "migration")} not applied: ${ids.slice(0, 5).map(printable).join(", ")}${ids.length > 5 ? ", …" : ""}`,
      );
    return ids.length === 0 ? 0 : 1;
  } catch (error) {
    printError(error);
    return 1;
  }
}
