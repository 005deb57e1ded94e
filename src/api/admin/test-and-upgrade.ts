import { resolve } from "node:path";
import { parseUrlFrom } from "../../config/database-url.js";
import { MigrateError, messageOf, type Outcome } from "../../errors.js";
import type { ApplicationOptions, VersionOptions } from "../../run/module/prepare.js";
import { type Exclusions, excluding } from "../../schema/diff.js";
import { REPORTS } from "../../schema/report.js";
import { findScratchSetup } from "../../schema/scratch/setup.js";
import type { Project } from "../../sources/project.js";
import { plural } from "../../text/phrases.js";
import { execute } from "../execute.js";
import { type Options, openProject } from "../project.js";
import { oneWay, type RunResult } from "../report.js";
import { type Consent, requireConsent } from "./consent.js";
import { type Database, databaseAt } from "./database.js";
import { withDump } from "./dump-files.js";
import {
  compareWithReference,
  projectOn,
  type Rehearsal,
  restoreCopy,
  structureOf,
  withDatabaseForCopy,
  withRehearsalDatabase,
} from "./rehearsal.js";
import { claimTestDatabase } from "./test-database.js";

export interface TestAndUpgradeOptions extends Options, ApplicationOptions, VersionOptions, Exclusions, Consent {
  /** The URL of an empty database in which to make and keep the copy. Default: a scratch database. */
  test?: string | undefined;
  /** The URL of the database to compare the upgraded copy with. Default: one built from the migrations. */
  reference?: string | undefined;
  /**
   * The server on which scratch databases are made: the URL of any database there, or "local" for a private server.
   * Default: the test database's server, or production's.
   */
  scratch?: string | undefined;
  /** The file in which to keep production's dump. By default the dump is deleted afterwards. */
  file?: string | undefined;
  /** If true, statements of the dump that the copy refuses are warnings, and the rehearsal carries on. */
  ignoreRestoreErrors?: boolean | undefined;
  /**
   * If true, unapplied versions that are older than the database's version are marked as applied. By default they stop
   * the upgrade.
   */
  skipBaselineCheck?: boolean | undefined;
  /** If true, only the copy is upgraded, and production is left as it is. */
  dryRun?: boolean | undefined;
}

export interface TestAndUpgradeResult extends Omit<RunResult, "plan"> {
  /** The migrations that ran on the copy. `migrations` lists those that then ran on production. */
  rehearsed: Outcome[];
}

const UNTOUCHED = "Production was not changed.";

/** Upgrades a copy of the database, compares it with a reference, and only then upgrades the database itself. */
export async function testAndUpgrade(options: TestAndUpgradeOptions = {}): Promise<TestAndUpgradeResult> {
  const project = await openProject(options);
  const keep = excluding(options);
  const production = await databaseAt(project);
  const [test, reference] = [
    await beside(project, production, options, "test"),
    await beside(project, production, options, "reference"),
  ];
  const setup = await findScratchSetup(project.settings, options);
  if (!setup) throw new MigrateError("USAGE", "No database is given.");
  if (test && (options.scratch ?? project.settings.scratch()) === undefined) setup.server = test.url;
  const rehearsal: Rehearsal = { project, production, setup, skipRoles: options.skipRoles };
  // To a run, `force` would mean to carry on past errors.
  const run = { ...options, force: false, dryRun: false };
  const goal = project.settings.pum || project.catalog.releases.length > 0 ? "upgrade" : undefined;
  const onProduction = async (dryRun: boolean): Promise<RunResult> =>
    oneWay(await execute({ command: "apply", goal }, { ...run, dryRun }, project));
  const stage = (message: string): void => project.emit({ type: "stage", message });

  await production.using(async () => {});
  const { plan = [] } = await onProduction(true);
  await reference?.using(async () => {});
  if (test) await claimTestDatabase(test, { production, reference }, options);

  stage(`Copying ${production.name} to ${test?.name ?? "a scratch database"}`);
  const file = options.file === undefined ? undefined : resolve(options.cwd ?? ".", options.file);
  const { rehearsed, objects } = await withDump(
    production,
    (dump) =>
      withDatabaseForCopy(rehearsal, test, async (copy) => {
        await orFail("The copy could not be made", restoreCopy(rehearsal, copy, dump, options.ignoreRestoreErrors));
        stage("Upgrading the copy");
        const upgrading = execute({ command: "apply", goal }, run, await projectOn(rehearsal, copy));
        const result = await orFail("The upgrade failed on the copy", upgrading);
        return { rehearsed: result, ...(await structureOf(project, copy)) };
      }),
    { ...options, file },
  );

  const right = reference?.name ?? "a database built from scratch";
  stage(`Comparing the copy with ${right}`);
  const differences = await (reference
    ? compareWithReference(rehearsal, objects, reference, keep)
    : withRehearsalDatabase(rehearsal, async (built) => {
        const parameters = { ...options.parameters, ...rehearsed.parameters };
        const createSchema = built.confined.hasSchemas;
        const problem =
          "The migrations could not build a reference database from scratch (to use an existing one, " +
          "pass --reference URL)";
        await orFail(
          problem,
          execute({ command: "apply" }, { ...run, parameters, createSchema }, await projectOn(rehearsal, built)),
        );
        return compareWithReference(rehearsal, objects, built, keep);
      }));
  if (differences.length > 0) {
    const report = REPORTS.text({ left: "the upgraded copy", right, differences });
    throw new MigrateError("REHEARSAL_FAILED", `The upgraded copy differs from the reference. ${UNTOUCHED}\n${report}`);
  }

  const { migrations, parameters } = rehearsed;
  stage(
    `The copy was upgraded with ${plural(migrations.length, "migration")}, ` +
      "and no difference from the reference was found",
  );
  if (options.dryRun || plan.length + migrations.length === 0)
    return { migrations: [], rehearsed: migrations, parameters };
  await requireConsent(options, `Upgrade ${production.name}?`);
  if (idsOf(await onProduction(true)) !== idsOf(rehearsed))
    throw new MigrateError("REHEARSAL_FAILED", `Production's history has changed since it was copied. ${UNTOUCHED}`);
  return { ...(await onProduction(false)), rehearsed: migrations };
}

function idsOf({ migrations }: RunResult): string {
  return JSON.stringify(migrations.map(({ id }) => id));
}

async function beside(
  project: Project,
  { toolkit }: Database,
  options: TestAndUpgradeOptions,
  role: "test" | "reference",
): Promise<Database | undefined> {
  const given = options[role];
  if (given === undefined) return undefined;
  const database = await databaseAt(project, parseUrlFrom(resolve(options.cwd ?? "."), given));
  if (database.toolkit.name === toolkit.name) return database;
  throw new MigrateError(
    "USAGE",
    `The ${role} database is ${database.toolkit.name}, and production is ${toolkit.name}.`,
  );
}

async function orFail<T>(problem: string, work: Promise<T>): Promise<T> {
  try {
    return await work;
  } catch (error) {
    if (!(error instanceof MigrateError)) throw error;
    const code = error.code === "ABORTED" ? error.code : "REHEARSAL_FAILED";
    throw new MigrateError(code, `${problem}:\n${messageOf(error)}\n${UNTOUCHED}`, {
      cause: error,
      migration: error.migration,
    });
  }
}
