import type { SchemaObject } from "../../engine/schema-object.js";
import type { Rename, Stage } from "../../engine/schema-writer.js";
import { MigrateError } from "../../errors.js";
import { sqlOnScratch } from "../scratch/base.js";
import type { Scratch } from "../scratch/scratch.js";
import { readSchema, type Schema, type Scope } from "./read.js";
import { renamedTable, reversed } from "./renames.js";
import { findSamples, type Sample } from "./samples.js";
import { compareTables, droppedData, requiredColumns, type TableChanges } from "./shapes.js";
import { directivesFor, scriptOf, type Workshop } from "./workshop.js";

/** The schema that a new migration has to lead to. */
export interface Goal extends Schema {
  /** The name of the schema's origin in a message. */
  name: string;
  scope: Scope;
}

/** The two directions of one migration file. */
export interface DraftFile {
  apply: Stage;
  rollback: Stage;
}

/** The migrations that should lead to a goal. They are not proved yet. */
export interface Draft {
  files: DraftFile[];
  tables: TableChanges;
  losses: string[];
  cautions: string[];
  samples: Sample[];
  /** The objects of both schemas, in which values for sample rows can be found. */
  objects: SchemaObject[];
}

/**
 * Writes the SQL between the scratch database's schema, `start`, and the goal. Each stage is run there, so that its
 * rollback starts from what the stage really leaves.
 */
export async function draftChange(
  workshop: Workshop,
  scratch: Scratch,
  { start, goal, renames, online }: { start: Schema; goal: Goal; renames: readonly Rename[]; online: boolean },
): Promise<Draft> {
  const { writer } = workshop;
  const tables = compareTables(writer.tables(start.model), writer.tables(goal.model), renames);
  const pointedOut = requiredColumns(tables);
  const read = async (privileges: boolean): Promise<unknown> =>
    (await readSchema(workshop, scratch.tables, { ...goal.scope, privileges })).model;
  // A rollback restores grants, even if the goal has no say in them.
  const readWhole = (): Promise<unknown> => read(writer.writesPrivileges ?? false);

  async function run(stage: Stage): Promise<void> {
    const sql = directivesFor(stage) + scriptOf(workshop, stage.statements);
    await scratch.run(sqlOnScratch("the draft", sql), "apply").catch((error: unknown) => {
      if (!(error instanceof MigrateError) || error.code !== "MIGRATION_FAILED") throw error;
      throw unproved([
        "The SQL that was drafted for this change fails on a scratch database.",
        error.message,
        ...pointedOut,
      ]);
    });
  }

  /** The engine carries a new name into the indexes, constraints and views that use it. */
  async function rename(list: readonly Rename[]): Promise<string[]> {
    const statements: string[] = [];
    for (const it of list) {
      const table = it.column === undefined ? it.table : renamedTable(it.table, list);
      const own = writer.rename(await read(false), { ...it, table });
      await run({ statements: own, transactional: true });
      statements.push(...own);
    }
    return statements;
  }

  let before = await readWhole();
  const renaming = await rename(renames);
  const change = writer.change(renames.length > 0 ? await read(goal.scope.privileges) : start.model, goal.model, {
    online,
  });
  const [first] = change.stages;
  // The renames share the first file, unless that file runs outside a transaction.
  const stages =
    renaming.length > 0 && !first?.transactional
      ? [{ statements: [], transactional: true }, ...change.stages]
      : change.stages;
  const files: DraftFile[] = [];
  for (const stage of stages) {
    const own = files.length === 0 ? renames : [];
    await run(stage);
    const after = await readWhole();
    const renamingBack = await rename(reversed(own));
    const back = writer.change(own.length > 0 ? await readWhole() : after, before, { online }).stages;
    await rename(own);
    files.push({
      apply: { ...stage, statements: [...(own.length > 0 ? renaming : []), ...stage.statements] },
      rollback: {
        statements: [...renamingBack, ...back.flatMap(({ statements }) => statements)],
        transactional: back.length <= 1 && back.every(({ transactional }) => transactional),
        foreignKeys: back.every(({ foreignKeys }) => foreignKeys !== false),
      },
    });
    before = after;
  }
  const objects = [...goal.objects, ...start.objects];
  return {
    ...{ files, tables, objects, samples: await findSamples(scratch, tables.kept, objects) },
    losses: [...droppedData(tables), ...change.losses],
    cautions: [...pointedOut, ...change.cautions],
  };
}

/** Makes the error for a change that could not be written or proved. */
export function unproved(lines: readonly string[]): MigrateError {
  const advice =
    "Nothing was written. Write the part that fails by hand, with migrate new, and then generate the rest.";
  return new MigrateError("CANNOT_GENERATE", [...lines, advice].join("\n"));
}
