import { dirname } from "node:path";
import { isWritable } from "../authoring/rewire.js";
import { changesOf, type FileChange, rewrite } from "../authoring/rewrite.js";
import { MigrateError } from "../errors.js";
import type { Migration } from "../migration.js";
import type { Project } from "../run/context.js";
import { type Contents, compareContents } from "../schema/contents.js";
import { describeDifferences } from "../schema/report.js";
import { build } from "../scratch/scratch.js";
import { findSite, type ScratchOptions, type Site } from "../scratch/site.js";
import { refuseVersioned } from "../sources/catalog.js";
import { type Draft, draftSquash } from "../squash/draft.js";
import { divide, type Run } from "../squash/runs.js";
import { nearest } from "../text/phrases.js";
import { redact } from "../text/redact.js";
import { chooseToolkit } from "../validate/engine.js";
import { DIFFERENCES_SHOWN, failureOf } from "../validate/replay.js";
import { loadGraph, type Options, openProject } from "./project.js";

export interface SquashOptions extends Omit<Options, "migrations">, ScratchOptions {
  /** Ids to leave as they are, besides those that the config lists. */
  exclude?: readonly string[];
  /** Keep each file that is changed or deleted, as NAME.bak. */
  backup?: boolean;
  /** Name the source above every statement, and not only where it changes. */
  everySource?: boolean;
  dryRun?: boolean;
  /** False: do not build the two histories, even though a database is given. */
  verify?: boolean;
  /** "postgresql", "sqlite" or "mysql", if no database says which. */
  engine?: string;
  /** Is asked of each UPDATE. If not, only a database that already has a history runs it. */
  keepUpdate?(update: { id: string; statement: string }): boolean | Promise<boolean>;
  /** Is asked of each migration that cannot be merged. */
  removeUnmergeable?(migration: { id: string; reason: string; text: string }): boolean | Promise<boolean>;
}

export interface SquashResult {
  /** Each has the id of the last migration that it replaces. */
  squashes: { id: string; replaces: string[] }[];
  kept: { id: string; reason: string }[];
  removed: string[];
  /** Both histories were built, and gave the same schema and rows. */
  verified: boolean;
  files: FileChange[];
}

/** Merges each run of SQL migrations into one. It changes all of the files or none, and no database. */
export async function squash(options: SquashOptions = {}): Promise<SquashResult> {
  const project = await openProject(options);
  const { settings, catalog, emit } = project;
  refuseVersioned(catalog, "A squash would lose the versions that databases are at.");
  const graph = await loadGraph(catalog.migrations);
  const exclude = new Set([...settings.squashExclude(), ...(options.exclude ?? [])]);
  const unknown = [...exclude].find((id) => !graph.byId.has(id));
  if (unknown !== undefined)
    throw new MigrateError(
      "USAGE",
      `"${unknown}" is excluded, but no migration has that id.${nearest(unknown, project.ids)}`,
    );
  const site = options.verify === false ? undefined : await findSite(settings, options);
  const toolkit = site?.toolkit ?? (await chooseToolkit(project, options.engine, catalog.migrations));

  const division = await divide(graph, toolkit, exclude, (migration, reason) => {
    const question = { id: migration.id, reason, text: redact(migration.text() ?? "") };
    return isWritable(migration) && (options.removeUnmergeable?.(question) ?? false);
  });
  const merged = division.runs.filter((run) => run.length > 1);
  if (options.keepUpdate) await reviewUpdates(merged, options.keepUpdate);
  const result = {
    squashes: merged.map((run) => ({ id: run.at(-1)?.node.id ?? "", replaces: run.map(({ node }) => node.id) })),
    kept: division.kept,
    removed: division.removed.map(({ id }) => id),
  };
  if (merged.length + division.removed.length === 0) return { ...result, verified: false, files: [] };

  const draftIn = (grouped: boolean): Promise<Draft> =>
    draftSquash(graph, division, toolkit.dialect, { grouped, everySource: options.everySource ?? false });
  const original = graph.ordered.map(({ migration }) => migration);
  const { drafts, models } = await (site ? verified(project, site, original, draftIn) : draftIn(false));
  if (!site)
    emit({
      type: "warning",
      message:
        "The squash is unverified, and keeps the order of statements. With a database URL, both histories are built and compared.",
    });
  const [first = ""] = drafts.keys();
  if (!options.dryRun) rewrite(drafts, dirname(first), options.backup ?? false, models);
  return { ...result, verified: site !== undefined, files: changesOf(drafts) };
}

async function reviewUpdates(runs: readonly Run[], keep: NonNullable<SquashOptions["keepUpdate"]>): Promise<void> {
  for (const piece of runs.flat().flatMap(({ contents }) => contents?.apply ?? [])) {
    const { text } = piece.statement;
    if (!piece.dormant && /^UPDATE\b/i.test(text))
      piece.dormant = !(await keep({ id: piece.origin, statement: redact(text) }));
  }
}

/** The grouped draft if it builds what the original does, or else the plain one if that does. */
async function verified(
  project: Project,
  site: Site,
  original: Migration[],
  draftIn: (grouped: boolean) => Promise<Draft>,
): Promise<Draft> {
  const buildOf = (migrations: Migration[]): Promise<Contents> =>
    build(project, site, [...migrations, ...project.catalog.hooks]);
  const before = await buildOf(original).catch((error: unknown) => {
    if (!(error instanceof MigrateError) || error.code === "ABORTED") throw error;
    const advice = "The squash cannot be verified, so nothing was changed. To squash all the same, pass --no-verify.";
    throw new MigrateError(error.code, `${error.message}\n${advice}`, { migration: error.migration });
  });
  let problem: string | undefined;
  for (const grouped of [true, false]) {
    const draft = await draftIn(grouped);
    const building = buildOf(draft.migrations);
    problem = await failureOf(building);
    if (problem !== undefined) continue;
    const differences = await compareContents(before, await building, () => buildOf(original));
    if (differences.length === 0) return draft;
    problem = describeDifferences(
      { left: "the original migrations", right: "the squash", differences },
      DIFFERENCES_SHOWN,
    );
  }
  const lead = "The squash does not build what the original migrations do, so nothing was changed.";
  throw new MigrateError("SQUASH_DIFFERS", `${lead}\n${problem}\nTo leave a migration out of it, pass --exclude ID.`);
}
