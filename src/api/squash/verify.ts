import { MigrateError } from "../../errors.js";
import type { Migration } from "../../migration.js";
import { compile } from "../../run/script.js";
import { statementsOf } from "../../run/task.js";
import { type Contents, compareContents } from "../../schema/contents.js";
import { DIFFERENCES_SHOWN, describeDifferences } from "../../schema/report.js";
import { onScratchDatabase } from "../../schema/scratch/base.js";
import { build } from "../../schema/scratch/scratch.js";
import type { ScratchSetup } from "../../schema/scratch/setup.js";
import { describeNotCompared, notCompared } from "../../schema/unread.js";
import type { Project } from "../../sources/project.js";
import { positionOf } from "../../text/position.js";
import { failureOf } from "../validate/failure.js";
import { fromMessage } from "../validate/finding.js";
import type { Draft } from "./draft.js";
import { tryRollingBack, undoneBy } from "./rollback.js";
import { type Division, keepApart } from "./runs.js";

type Drafter = (grouped: boolean) => Promise<Draft>;

const UNVERIFIABLE =
  "The squash cannot be verified, so nothing was changed. To squash without verifying, pass --no-verify.";

/**
 * Resolves to a draft that builds what the original migrations do, and whose merged rollbacks run. A migration whose
 * rollback fails in a squash is taken out of its run in `division`, from which `draftIn` then drafts again.
 */
export async function verifiedDraft(
  project: Project,
  setup: ScratchSetup,
  { original, division, draftIn }: { original: Migration[]; division: Division; draftIn: Drafter },
): Promise<Draft> {
  const buildOf = (migrations: Migration[]): Promise<Contents> =>
    build(project, setup, [...migrations, ...project.catalog.hooks]);
  const before = await buildOf(original).catch((error: unknown) => {
    if (!(error instanceof MigrateError) || error.code === "ABORTED") throw error;
    const failure =
      error.code === "MIGRATION_FAILED" ? onScratchDatabase(error.message, project.settings) : error.message;
    throw new MigrateError(error.code, `${failure}\n${UNVERIFIABLE}`, { migration: error.migration });
  });
  const unread = notCompared(before.objects, []).map((it) => describeNotCompared(it, "the scratch database"));
  if (unread.length > 0)
    throw new MigrateError("SQUASH_DIFFERS", [...unread.map((it) => `Not compared: ${it}`), UNVERIFIABLE].join("\n"));

  /** The grouped draft if it builds what the original does, or else the plain one if that does. */
  async function faithful(): Promise<Draft> {
    let problem: string | undefined;
    for (const grouped of [true, false]) {
      const draft = await draftIn(grouped);
      const building = buildOf(draft.migrations);
      problem = await failureOf(building);
      if (problem !== undefined) {
        problem += await whereFrom(await building.catch((error: unknown) => error), draft, setup);
        continue;
      }
      const differences = await compareContents(before, await building, () => buildOf(original));
      if (differences.length === 0) return draft;
      const sides = { left: "the original migrations", right: "the squash" };
      problem = describeDifferences({ ...sides, differences }, DIFFERENCES_SHOWN);
    }
    const lead = "The squash does not build what the original migrations do, so nothing was changed.";
    throw new MigrateError(
      "SQUASH_DIFFERS",
      `${lead}\n${problem}\nTo leave a migration out of the squash, pass --exclude ID.`,
    );
  }

  const sound = new Set<string>();
  for (;;) {
    const draft = await faithful();
    const failed = await firstFailingRollback(project, setup, draft, division, sound);
    if (!failed) return draft;
    keepApart(division, failed.id, `its rollback fails when it is merged with the others (${failed.problem})`);
  }
}

/** The error of a draft points into a file that was never written, so this names the original of the failed statement. */
async function whereFrom(error: unknown, { migrations }: Draft, setup: ScratchSetup): Promise<string> {
  const failed = error instanceof MigrateError && migrations.find(({ id }) => id === error.migration);
  if (!failed) return "";
  const { line } = fromMessage(failed, { severity: "error", rule: "", message: error.message });
  const origin = await originAt(failed, "apply", setup, line);
  return origin ? `\nThat line is in the squash, which was not written. The statement comes from ${origin}.` : "";
}

/** `sound` gathers the squashes whose rollbacks have run, so that a later draft does not try them again. */
async function firstFailingRollback(
  project: Project,
  setup: ScratchSetup,
  { migrations }: Draft,
  { runs }: Division,
  sound: Set<string>,
): Promise<{ id: string; problem: string } | undefined> {
  for (const [index, squash] of migrations.entries()) {
    const run = runs.find((it) => it.length > 1 && it.at(-1)?.node.id === squash.id);
    if (!run || sound.has(squash.id)) continue;
    const [first] = await undoneBy(squash, setup);
    if (first === undefined) continue;
    const { failure } = await tryRollingBack(project, setup, migrations.slice(0, index), [squash]);
    if (!failure) {
      sound.add(squash.id);
      continue;
    }
    const { line, message } = fromMessage(squash, { severity: "error", rule: "", message: failure.message });
    // A failure at the commit names no statement. Then the rollback that runs first is taken out.
    const origin = (await originAt(squash, "rollback", setup, line)) ?? first;
    const holder = run.find(({ contents }) => contents?.members.has(origin));
    return { id: holder?.node.id ?? squash.id, problem: message.split("\n")[1] ?? message };
  }
  return undefined;
}

/** The migration that the statement on this line of a squash came from. */
async function originAt(
  squash: Migration,
  direction: "apply" | "rollback",
  { toolkit }: ScratchSetup,
  line: number,
): Promise<string | undefined> {
  const { tasks } = await compile(squash, direction, toolkit.dialect, false);
  return statementsOf(tasks).findLast(({ source, offset }) => positionOf(source.text, offset).line <= line)?.origin;
}
