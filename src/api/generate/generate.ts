import { resolve } from "node:path";
import { MigrateError } from "../../errors.js";
import type { ScratchOptions } from "../../schema/scratch/setup.js";
import { type Draft, draftChange } from "../../schema/writing/draft.js";
import { distanceTo, type Goal, wantedModel } from "../../schema/writing/goal.js";
import type { PartialTarget } from "../../schema/writing/partial-target.js";
import { prove } from "../../schema/writing/proof.js";
import { readSchema } from "../../schema/writing/read.js";
import { type RenameChooser, type Shapes, settleRenames } from "../../schema/writing/renames.js";
import { openWorkshop, type Workshop, withBuiltSchema } from "../../schema/writing/workshop.js";
import type { Project } from "../../sources/project.js";
import { statOf } from "../../text/find-file.js";
import { shellWord, shortPath } from "../../text/phrases.js";
import { placeForNew } from "../authoring/blank.js";
import { type Options, openProject } from "../project.js";
import { type GeneratedMigration, withStagedMigrations, writeMigrations } from "./files.js";
import { keepSchemaFileCurrent } from "./keep-current.js";
import { isUnedited, readSchemaFile } from "./schema-file.js";
import { type GoalReader, openTarget, type TargetOptions } from "./target.js";

export interface GenerateOptions extends Omit<Options, "migrations">, ScratchOptions, TargetOptions {
  /** The target schema: a SQL file, a folder of SQL files, or a database's URL. Default: the setting schema_file. */
  to?: string | URL | undefined;
  /**
   * A computed target, which takes the place of `to`. `generateFromModel` passes one.
   * @internal
   */
  partialTarget?: PartialTarget | undefined;
  /** A description of the migration. It becomes the file's first comment and a part of the file's name. */
  message?: string | undefined;
  /**
   * The new name of each table or column that is renamed, by its old one: `{ users: "people", "users.name": "full_name" }`.
   * On PostgreSQL it also moves a table, and renames an enum's value: `{ users: "app.users", "mood.sad": "unhappy" }`.
   */
  renames?: Readonly<Record<string, string>> | undefined;
  /**
   * Called for each other table, column or value that may have been renamed. Return one of the candidates, or undefined to
   * have it dropped. Without this function, only `renames` are renamed.
   */
  chooseRename?: RenameChooser | undefined;
  /** If true, the migration may drop tables and columns and narrow types, without `confirm` being asked. */
  allowDestructive?: boolean | undefined;
  /** Called with a sentence for each way in which the migration loses data, if there is one. Return true to go ahead. */
  confirm?: ((losses: string[]) => boolean | Promise<boolean>) | undefined;
  /**
   * If true, the migration uses PostgreSQL statements that do not block reads and writes, which may take several files.
   */
  online?: boolean | undefined;
  /**
   * If true, the migration is worked out and tested, and no file is written. A dry run does not ask about data loss.
   */
  dryRun?: boolean | undefined;
  /** The engine that the SQL is for, if no database is given: "postgresql", "sqlite" or "mysql". */
  engine?: string | undefined;
}

export interface GenerateResult {
  /** The new migrations, in order. The list is empty if the migrations build the target already. */
  migrations: GeneratedMigration[];
  /** A sentence for each way in which the new migrations lose data. */
  losses: string[];
  /**
   * A sentence for each other thing to know, such as a new NOT NULL column, or a table that was tested without rows.
   */
  cautions: string[];
}

/**
 * Writes a migration, with its rollback, that changes the schema that the existing migrations build into a target
 * schema. The new migration is tested on scratch (temporary) databases first, and no other database is changed.
 */
export async function generate(options: GenerateOptions = {}): Promise<GenerateResult> {
  const project = await openProject(options);
  const place = await placeForNew(project);
  const given = options.partialTarget ?? (options.to instanceof URL ? String(options.to) : options.to);
  const to = given ?? schemaFileOf(project);
  const workshop = await openWorkshop(project, options);
  if (options.online && !workshop.writer.writesOnline)
    throw new MigrateError(
      "UNSUPPORTED",
      `--online works only for PostgreSQL, and the project is for ${workshop.setup.toolkit.name}.`,
    );

  const readGoal = await openTarget(workshop, to, resolve(options.cwd ?? "."), options);
  const { goal, draft } = await draftFor(workshop, readGoal, options);
  if (!draft) {
    warnOfUnusedRenames(project, options);
    return { migrations: [], losses: [], cautions: [] };
  }
  if (given === undefined) warnIfOnlyStale(project);
  const { files, losses } = draft;
  if (!options.dryRun) await requireConsent(draft, options);

  const manuscript = {
    message: options.message ?? "",
    files,
    remarks: [...losses, ...draft.cautions],
    now: new Date(),
  };
  const proved = await withStagedMigrations(workshop, place, manuscript, async (staged, migrations) => ({
    ...{ migrations, losses },
    cautions: [...draft.cautions, ...(await prove(workshop, staged, goal, draft))],
  }));
  if (options.dryRun) return proved;
  const migrations = await writeMigrations(workshop, place, manuscript);
  if (project.settings.schemaFile() !== undefined) await keepSchemaFileCurrent(options);
  return { ...proved, migrations };
}

/** Builds the migrations, and drafts the change from there to the goal. There is no draft if nothing differs. */
function draftFor(
  workshop: Workshop,
  readGoal: GoalReader,
  options: GenerateOptions,
): Promise<{ goal: Goal; draft?: Draft }> {
  const { writer } = workshop;
  const shapesOf = (model: unknown): Shapes => ({
    tables: writer.tables(model),
    enums: writer.enums?.shapes(model) ?? [],
  });
  // The work begins again if its scratch database has to move to another server, and nobody should be asked twice.
  const answers = new Map<string, ReturnType<RenameChooser>>();
  const { chooseRename } = options;
  const choose: RenameChooser | undefined =
    chooseRename &&
    ((question) => {
      if (!answers.has(question.name)) answers.set(question.name, chooseRename(question));
      return answers.get(question.name);
    });
  return withBuiltSchema(workshop, async (scratch) => {
    const { tables } = scratch;
    const goal = await readGoal(tables);
    const start = await readSchema(workshop, tables, goal.scope);
    if ((await distanceTo(goal, start.objects, tables)).length === 0) return { goal };
    const wanted = wantedModel(workshop, goal, start.model, []);
    const given = goal.part?.renames ?? options.renames ?? {};
    const settled = await settleRenames(
      shapesOf(start.model),
      shapesOf(wanted),
      given,
      choose,
      writer.ignoresCaseOf,
      goal.part?.knownRenames,
    );
    const renames = [...(goal.part?.followingRenames(settled.renames) ?? []), ...settled.renames];
    return {
      goal,
      draft: await draftChange(workshop, scratch, {
        ...settled,
        start,
        goal,
        renames,
        online: options.online ?? false,
      }),
    };
  });
}

function schemaFileOf({ settings }: Project): string {
  const path = settings.schemaFile();
  if (path !== undefined && statOf(path)) return path;
  if (path !== undefined) {
    const advice =
      "To write the file from the migrations before you edit it, " +
      `run: migrate schema --output ${shellWord(shortPath(path))}`;
    throw new MigrateError("FILE_ERROR", `The file that schema_file names in the config does not exist. ${advice}`);
  }
  throw new MigrateError(
    "USAGE",
    "No target is given. Pass --to with a SQL file, a folder or a database's URL, or set schema_file in the config.",
  );
}

/** Two names that trade places leave the schema as it was, so the user may think that they have been renamed. */
function warnOfUnusedRenames(project: Project, { renames = {} }: GenerateOptions): void {
  const names = Object.keys(renames);
  if (names.length === 0) return;
  const message = `Nothing is renamed, since the schemas do not differ: ${names.join(", ")}. To swap two names, write the migration by hand.`;
  project.emit({ type: "warning", message });
}

/** A schema file that nobody has edited may just be behind the migrations, and then the new one would undo some of them. */
function warnIfOnlyStale(project: Project): void {
  const path = schemaFileOf(project);
  if (statOf(path)?.isDirectory() || !isUnedited(readSchemaFile(path) ?? "")) return;
  const name = shortPath(path);
  project.emit({
    type: "warning",
    message:
      `${name} has not been edited since it was written. ` +
      "If the file is just older than the latest migrations, the new migration undoes their changes.",
  });
}

async function requireConsent(
  { losses, advice }: Draft,
  { allowDestructive, confirm }: GenerateOptions,
): Promise<void> {
  if (losses.length === 0 || allowDestructive || (await confirm?.(losses))) return;
  if (confirm) throw new MigrateError("NOT_CONFIRMED", "The loss of data was not confirmed, so nothing was written.");
  const lines = [
    "The migration would lose data, so nothing was written.",
    ...losses.map((it) => `  ${it}`),
    ...advice,
    "To accept the loss, pass --allow-destructive.",
  ];
  throw new MigrateError("NOT_CONFIRMED", lines.join("\n"));
}
