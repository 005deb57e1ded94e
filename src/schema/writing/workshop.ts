import type { SchemaWriter, Stage } from "../../engine/schema-writer.js";
import { MigrateError } from "../../errors.js";
import type { Migration } from "../../migration.js";
import { loadGraph } from "../../plan/load-graph.js";
import type { Project } from "../../sources/project.js";
import { failOnScratchDatabase } from "../scratch/base.js";
import { type Scratch, withScratch } from "../scratch/scratch.js";
import { findScratchSetup, type ScratchOptions, type ScratchSetup, withRealLogin } from "../scratch/setup.js";

/** What it takes to write a project's schema as SQL: the project, a place for scratch databases, and the engine's writer. */
export interface Workshop {
  project: Project;
  setup: ScratchSetup;
  writer: SchemaWriter;
}

export async function openWorkshop(
  project: Project,
  options: ScratchOptions & { cwd?: string; engine?: string },
): Promise<Workshop> {
  const setup = await findScratchSetup(project.settings, options);
  if (!setup) {
    throw new MigrateError(
      "USAGE",
      "This command runs the migrations on a temporary scratch database, and no server is given for that database. " +
        "Pass --database URL, or pass --scratch local with --engine NAME.",
    );
  }
  const writer = await setup.toolkit.schemaWriter?.();
  if (!writer) throw new MigrateError("UNSUPPORTED", `The ${setup.toolkit.name} backend cannot write a schema as SQL.`);
  return { project, setup, writer };
}

/** Calls `work` on a scratch database that holds what a first `apply` of the project would build. */
export async function withBuiltSchema<T>(
  { project, setup }: Workshop,
  work: (scratch: Scratch) => Promise<T>,
  migrations: readonly Migration[] = project.catalog.migrations,
  fail = (error: unknown): never => failOnScratchDatabase(error, project.settings),
): Promise<T> {
  const { application, hooks } = project.catalog;
  const ordered = (await loadGraph(migrations)).ordered.map(({ migration }) => migration);
  const all: Migration[] = ordered.length > 0 ? [...ordered, ...application.create, ...hooks] : [];
  return withScratch(project, setup, async (scratch) => {
    for (const migration of all) await scratch.run(migration, "apply").catch(fail);
    return work(scratch);
  });
}

/** Joins statements into the text of a file. */
export function scriptOf({ setup, writer }: Workshop, statements: readonly string[]): string {
  const text = writer.script?.(statements) ?? statements.map((statement) => `${statement};`).join("\n\n");
  return statements.length === 0 ? "" : `${withRealLogin(setup, text).trimEnd()}\n`;
}

/** Returns the lines of a file's header that make it run as all of these stages need. */
export function directivesFor(...stages: Stage[]): string {
  return [
    stages.some(({ transactional }) => !transactional) ? "-- transactional: false\n" : "",
    stages.some(({ foreignKeys }) => foreignKeys === false) ? "-- foreign-keys: off\n" : "",
  ].join("");
}
