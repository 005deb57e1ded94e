import type { SchemaObject } from "../../engine/schema-object.js";
import type { Change, Rename, Stage } from "../../engine/schema-writer.js";
import { MigrateError } from "../../errors.js";
import { printable } from "../../text/phrases.js";
import { sqlOnScratch } from "../scratch/base.js";
import type { Scratch } from "../scratch/scratch.js";
import { fixedParameters } from "./fixed-values.js";
import { type Goal, wantedModel } from "./goal.js";
import type { RowChange } from "./partial-target.js";
import { readSchema, type Schema } from "./read.js";
import { buildsOn, renameSteps, reversed, undone } from "./rename-steps.js";
import { renameAdvice, type Settled } from "./renames.js";
import { findSamples, type Sample } from "./samples.js";
import { compareTables, droppedData, isSameTable, requiredColumns, type TableChanges } from "./shapes.js";
import { type ValueRenaming, valueRenaming, withOldValues } from "./value-renames.js";
import { directivesFor, scriptOf, type Workshop } from "./workshop.js";

/** The two directions of one migration file. */
export interface DraftFile {
  apply: Stage;
  rollback: Stage;
}

/** The migrations that should lead to a goal. They are not proved yet. */
export interface Draft {
  files: DraftFile[];
  /** What happens to the tables that hold the users' data. */
  tables: TableChanges;
  values: ValueRenaming;
  losses: string[];
  /** What to pass if a loss was meant as a rename. */
  advice: string[];
  cautions: string[];
  samples: Sample[];
  /** The objects of both schemas, in which values for sample rows can be found. */
  objects: SchemaObject[];
}

export interface DraftRequest extends Settled {
  /** The schema that the scratch database has. */
  start: Schema;
  goal: Goal;
  online: boolean;
}

const NO_ROWS: RowChange = { before: [], after: [], beforeRollback: [], rollback: [], losses: [], rewritten: [] };

/**
 * Writes the SQL between the scratch database's schema and the goal. Each stage is run there, so that its rollback
 * starts from what the stage really leaves.
 */
export async function draftChange(workshop: Workshop, scratch: Scratch, request: DraftRequest): Promise<Draft> {
  const { writer } = workshop;
  const { start, goal, renames, online } = request;
  const rows = (await goal.part?.changeRows(renames)) ?? NO_ROWS;
  const prerequisites = goal.part?.prerequisites ?? [];
  const hints: string[] = [];
  const { read, readWhole, run, rename } = benchOn(workshop, scratch, goal, hints);

  await run({ statements: prerequisites, transactional: true });
  let before = await readWhole();
  await run({ statements: rows.before, transactional: true });
  const tables = tableChanges(workshop, request, rows.before.length > 0 ? await read() : start.model);
  const pointedOut = requiredColumns(tables);
  const advice = renameAdvice(tables, request.enums);
  hints.push(...pointedOut, ...advice);
  const values = valueRenaming(workshop, start.model, request.values);
  await run({ statements: values.apply, transactional: true });
  const steps = renameSteps(renames, writer.tables(start.model));
  const opening = [...prerequisites, ...rows.before, ...values.apply, ...(await rename(steps))];
  const current = opening.length > 0 ? await read() : start.model;
  const change = writer.change(current, wantedModel(workshop, goal, current, steps), { online });

  // Renames and rows share the first file, unless that file runs outside a transaction.
  const needsOwnFile = opening.length + rows.after.length > 0 && !change.stages[0]?.transactional;
  const files: DraftFile[] = [];
  const changedByRollback: string[] = [];
  for (const stage of needsOwnFile ? [{ statements: [], transactional: true }, ...change.stages] : change.stages) {
    const own =
      files.length === 0
        ? { opening, renames, ...rows, beforeRollback: [...values.rollback, ...rows.beforeRollback] }
        : { opening: [], renames: [], ...NO_ROWS };
    const statements = [...stage.statements, ...own.after];
    await run({ ...stage, statements });
    const after = await readWhole();
    await run({ statements: own.beforeRollback, transactional: true });
    const stepsBack = renameSteps(reversed(own.renames), writer.tables(after));
    const reopening = [...own.beforeRollback, ...(await rename(stepsBack))];
    const { stages: back, silentChanges } = changeBack(
      workshop,
      reopening.length > 0 ? await readWhole() : after,
      before,
      online,
    );
    changedByRollback.push(...silentChanges);
    await rename(undone(stepsBack));
    if (files.length === 0) await run({ statements: values.apply, transactional: true });
    // Moving a table back may have created its old schema again.
    if (own.beforeRollback.length > 0 || stepsBack.some(({ toSchema }) => toSchema !== undefined))
      for (const repair of writer.change(await readWhole(), after, { online: false }).stages) await run(repair);
    files.push({
      apply: { ...stage, statements: [...own.opening, ...statements] },
      rollback: {
        statements: [...reopening, ...back.flatMap((it) => it.statements), ...own.rollback],
        transactional: back.length <= 1 && back.every(({ transactional }) => transactional),
        foreignKeys: back.every(({ foreignKeys }) => foreignKeys !== false),
      },
    });
    before = after;
  }
  const written = files.flatMap(({ apply, rollback }) => [...apply.statements, ...rollback.statements]);
  const sampled = tables.kept.filter(({ from }) => !rows.rewritten.some((it) => isSameTable(it, from)));
  const objects = [...goal.objects, ...start.objects];
  const samples = await withOldValues(workshop, scratch, values, () => findSamples(scratch, sampled, objects));
  return {
    ...{ files, tables, values, advice, objects, samples },
    losses: [...droppedData(tables), ...rows.losses, ...change.losses],
    cautions: [
      ...pointedOut,
      ...change.cautions,
      ...rollbackCautions(changedByRollback),
      ...fixedParameters(workshop, written),
    ],
  };
}

/**
 * A rollback is one file, which runs outside a transaction if it has several stages. One that converts values may fail on
 * a row and blocks traffic anyway, so it does without the online forms, and cannot stop halfway.
 */
function changeBack({ writer }: Workshop, from: unknown, to: unknown, online: boolean): Change {
  const change = writer.change(from, to, { online });
  const { stages, losses, cautions } = change;
  const needsTransaction = online && stages.length > 1 && losses.length > 0 && cautions.length > 0;
  return needsTransaction ? writer.change(from, to, { online: false }) : change;
}

/** Points out what the rollback would do to values that only the new types can hold. */
function rollbackCautions(columns: readonly string[]): string[] {
  if (columns.length === 0) return [];
  const names = printable(columns.join(", "));
  return [
    `The rollback converts ${names} back to the old type. That conversion may silently round or alter values that were stored after the migration.`,
  ];
}

/** `prepared` is the model after a partial target's own first statements, which give the columns that they add a value. */
function tableChanges(workshop: Workshop, { start, goal, renames }: DraftRequest, prepared: unknown): TableChanges {
  const { tables } = workshop.writer;
  const reference = goal.part?.referenceTables ?? [];
  const { kept, dropped, added } = compareTables(
    tables(start.model),
    tables(wantedModel(workshop, goal, start.model, [])),
    renames,
  );
  const holdsData = (table: { name: string }): boolean => !reference.some((it) => isSameTable(it, table));
  const early = tables(prepared);
  return {
    kept: kept
      .filter(({ from }) => holdsData(from))
      .map((table) => {
        const present = early.find((it) => isSameTable(it, table.from))?.columns.map(({ name }) => name) ?? [];
        const filled = table.added.filter(({ name }) => present.includes(name));
        return { ...table, filled, added: table.added.filter((it) => !filled.includes(it)) };
      }),
    dropped: dropped.filter(holdsData),
    added,
  };
}

/** The steps of drafting on one scratch database. */
interface Bench {
  /** Reads the model that the forward part is written from. */
  read(): Promise<unknown>;
  /** Reads the model with owners and grants, which a rollback restores even if the goal has no say in them. */
  readWhole(): Promise<unknown>;
  run(stage: Stage): Promise<void>;
  /** Has the engine carry new names into the indexes, constraints and views that use them. Resolves to the statements. */
  rename(steps: readonly Rename[]): Promise<string[]>;
}

/** `hints` are added to the error of a statement that fails. */
function benchOn(workshop: Workshop, scratch: Scratch, { scope }: Goal, hints: readonly string[]): Bench {
  const modelWith = async (privileges: boolean): Promise<unknown> =>
    (await readSchema(workshop, scratch.tables, { ...scope, privileges })).model;

  async function run(stage: Stage): Promise<void> {
    if (stage.statements.length === 0) return;
    const sql = directivesFor(stage) + scriptOf(workshop, stage.statements);
    await scratch.run(sqlOnScratch("the draft", sql), "apply").catch((error: unknown) => {
      if (!(error instanceof MigrateError) || error.code !== "MIGRATION_FAILED") throw error;
      throw unproved([
        "The SQL that was drafted for this change fails on a scratch database.",
        failureIn(error),
        ...hints,
      ]);
    });
  }

  async function rename(steps: readonly Rename[]): Promise<string[]> {
    const statements: string[] = [];
    // Reading a model is slow, and a new version of an INTERLIS model may rename hundreds of columns.
    let model: unknown;
    let sinceRead: Rename[] = [];
    for (const step of steps) {
      if (model === undefined || sinceRead.some((it) => buildsOn(step, it)))
        [model, sinceRead] = [await modelWith(false), []];
      sinceRead.push(step);
      const own = workshop.writer.rename(model, step);
      await run({ statements: own, transactional: true });
      statements.push(...own);
    }
    return statements;
  }

  const readWhole = (): Promise<unknown> => modelWith(workshop.writer.writesPrivileges ?? false);
  return { read: () => modelWith(scope.privileges), readWhole, run, rename };
}

/** Returns the place and the cause of a failure on a scratch database, without the advice on what to run next. */
export function failureIn({ message }: MigrateError): string {
  const lines = message.split("\n");
  const excerptEnd = lines.findLastIndex((line) => /^\s+\| \s*\^$/.test(line));
  return lines.slice(1, excerptEnd === -1 ? 2 : excerptEnd + 1).join("\n") || message;
}

/** Makes the error for a change that could not be written or proved. */
export function unproved(lines: readonly string[]): MigrateError {
  const advice =
    "Nothing was written. Write the part that fails by hand, with migrate new, and then generate the rest.";
  return new MigrateError("CANNOT_GENERATE", [...lines, advice].join("\n"));
}
