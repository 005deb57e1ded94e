import { MigrateError } from "../../errors.js";
import type { History } from "../../history/history.js";
import { shellWord } from "../../text/phrases.js";
import { checkpointsOf } from "../progress.js";
import type { Script } from "../script.js";

/** Refuses a backfill that has begun under an id which has no file, since it would start over at the first row. */
export function refuseRenamedBackfill(
  { migration, tasks }: Script,
  { partial }: History,
  ids: readonly string[],
): void {
  const steps = tasks.filter(({ type }) => type === "backfill").map((task) => checkpointsOf([task])(1).checksum);
  for (const [former, { backfill }] of partial) {
    if (!backfill || ids.includes(former) || !steps.includes(backfill.position.step)) continue;
    const lines = [
      `${migration.name} has the unfinished backfill of ${former}, whose file is gone. Nothing was changed.`,
      `To continue with the remaining rows, give the file its former name until ${former} is applied.`,
      `To start over, and update the finished rows again, run: migrate unmark --migration ${shellWord(former)}`,
    ];
    throw new MigrateError("PARTIAL_MIGRATION", lines.join("\n"), { migration: migration.id });
  }
}
