import { dirname } from "node:path";
import { MigrateError } from "../../errors.js";
import { loadGraph } from "../../plan/load-graph.js";
import { findScratchSetup, type ScratchOptions } from "../../schema/scratch/setup.js";
import { refuseVersioned } from "../../sources/catalog.js";
import { nearest } from "../../text/phrases.js";
import { redact } from "../../text/redact.js";
import { isWritable } from "../authoring/rewire.js";
import { changesOf, type FileChange, rewrite } from "../authoring/rewrite.js";
import { type Options, openProject } from "../project.js";
import { chooseToolkit } from "../validate/engine.js";
import { type Draft, draftSquash } from "./draft.js";
import { divide, type Run } from "./runs.js";
import { verifiedDraft } from "./verify.js";

export interface SquashOptions extends Omit<Options, "migrations">, ScratchOptions {
  /** The ids of migrations to leave as they are, besides those that the config lists. */
  exclude?: readonly string[] | undefined;
  /** If true, each file that is changed or deleted is kept as NAME.bak. */
  backup?: boolean | undefined;
  /**
   * If true, a comment above every statement names the migration that it came from. By default only the first statement
   * of each migration has such a comment.
   */
  everySource?: boolean | undefined;
  /** If true, the squash is worked out and verified, and no file is changed. */
  dryRun?: boolean | undefined;
  /**
   * If false, the squash is not verified. By default, where a database is given, the original and the squashed
   * migrations are both built and compared.
   */
  verify?: boolean | undefined;
  /** The engine that the SQL is for, if no database is given: "postgresql", "sqlite" or "mysql". */
  engine?: string | undefined;
  /**
   * Called for each UPDATE statement. Return false if an empty database does not need it: only a database that already
   * has a history then runs it.
   */
  keepUpdate?: ((update: { id: string; statement: string }) => boolean | Promise<boolean>) | undefined;
  /** Called for each migration that cannot be merged. Return true to delete the migration. */
  removeUnmergeable?:
    | ((migration: { id: string; reason: string; text: string }) => boolean | Promise<boolean>)
    | undefined;
}

export interface SquashResult {
  /** The new squashes. Each has the id of the last migration that it replaces. */
  squashes: { id: string; replaces: string[] }[];
  /** The migrations that could not be merged or were excluded, each with the reason. */
  kept: { id: string; reason: string }[];
  /** The ids of the migrations that `removeUnmergeable` chose to delete. */
  removed: string[];
  /**
   * True if the original and the squashed migrations built the same schema, owners, grants and rows, and each merged
   * rollback ran.
   */
  verified: boolean;
  files: FileChange[];
}

/**
 * Merges consecutive SQL migrations into one. The call changes all of the files or none, and does not change the
 * project's database.
 */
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
  const setup = options.verify === false ? undefined : await findScratchSetup(settings, options);
  const toolkit = setup?.toolkit ?? (await chooseToolkit(project, options.engine, catalog.migrations));

  const division = await divide(graph, toolkit, exclude, (migration, reason) => {
    const question = { id: migration.id, reason, text: redact(migration.text() ?? "") };
    return isWritable(migration) && (options.removeUnmergeable?.(question) ?? false);
  });
  const merged = (): Run[] => division.runs.filter((run) => run.length > 1);
  if (options.keepUpdate) await reviewUpdates(merged(), options.keepUpdate);
  // The verification may take migrations out of their runs, so the result is put together after it.
  const resultWith = (files: FileChange[]): SquashResult => ({
    squashes: merged().map((run) => ({ id: run.at(-1)?.node.id ?? "", replaces: run.map(({ node }) => node.id) })),
    kept: division.kept,
    removed: division.removed.map(({ id }) => id),
    verified: setup !== undefined && files.length > 0,
    files,
  });
  if (merged().length + division.removed.length === 0) return resultWith([]);

  const draftIn = (grouped: boolean): Promise<Draft> =>
    draftSquash(graph, division, toolkit.dialect, { grouped, everySource: options.everySource ?? false });
  const original = graph.ordered.map(({ migration }) => migration);
  const { drafts, models } = await (setup
    ? verifiedDraft(project, setup, { original, division, draftIn })
    : draftIn(false));
  if (!setup)
    emit({
      type: "warning",
      message:
        "The squash is unverified, and keeps the statements in their original order. " +
        "To verify a squash, give a database URL and leave out --no-verify.",
    });
  const [first = ""] = drafts.keys();
  if (!options.dryRun && drafts.size > 0) rewrite(drafts, dirname(first), options.backup ?? false, models);
  return resultWith(changesOf(drafts));
}

async function reviewUpdates(runs: readonly Run[], keep: NonNullable<SquashOptions["keepUpdate"]>): Promise<void> {
  for (const piece of runs.flat().flatMap(({ contents }) => contents?.apply ?? [])) {
    const { text } = piece.statement;
    if (!piece.dormant && /^UPDATE\b/i.test(text))
      piece.dormant = !(await keep({ id: piece.origin, statement: redact(text) }));
  }
}
