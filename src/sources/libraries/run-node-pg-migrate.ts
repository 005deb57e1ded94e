import { MigrateError } from "../../errors.js";
import type { Db, Direction } from "../../migration.js";
import { readText } from "../../text/decode.js";
import { evaluate } from "../code/loader.js";
import { importLibrary } from "./installed.js";
import { type PgClient, pgClient } from "./pg-client.js";
import { type Session, withSession } from "./session.js";

/** The part of the tool's MigrationBuilder that is used here. */
interface Builder {
  enableReverseMode(): unknown;
  isUsingTransaction(): boolean;
  getSqlSteps(): string[];
}

interface Library {
  Migration: new (...values: unknown[]) => { apply(direction: "up"): Promise<unknown> };
}

/** A migration's `up` or `down`. One that declares a second parameter calls it when it is done. */
export type Action = (pgm: Builder, done?: () => void) => unknown;

export interface NodePgMigrateRun {
  /** The migration's file. */
  path: string;
  direction: Direction;
  up: Action;
  /** Without a `down`, the tool infers the reverse of `up`. With `false`, the migration cannot be rolled back. */
  down: Action | false | undefined;
  shorthands: object;
  /** The files before this one that may export shorthands, oldest first. */
  earlier: readonly string[];
  decamelize: boolean;
  /** False if the file exports `transactional = false`, which overrules the builder. */
  mayBegin: boolean;
}

const ignore = (): void => {};
const SILENT = { info: ignore, warn: ignore, error: ignore };

/** Has the project's node-pg-migrate write a migration's SQL, and runs that SQL on the migration's connection. */
export async function runNodePgMigrate(db: Db, run: NodePgMigrateRun): Promise<void> {
  const { direction, up, down } = run;
  if (db.engine !== "postgresql") throw refusal(`node-pg-migrate writes SQL for PostgreSQL, and not for ${db.engine}.`);
  const action = direction === "apply" ? up : (down ?? up);
  if (!action) throw refusal("The file exports down = false, so the migration cannot be rolled back.");
  await withSession(db, async (session) => {
    const pgm = await createBuilder(pgClient(session), run);
    if (direction === "rollback" && !down) pgm.enableReverseMode();
    await (action.length < 2 ? action(pgm) : untilDone(action, pgm));
    await runSteps(session, pgm, run);
  });
}

/** Releases before 8 do not export the builder. Their Migration hands one to `up`, which takes it and goes no further. */
async function createBuilder(
  client: PgClient,
  { path, earlier, shorthands, decamelize }: NodePgMigrateRun,
): Promise<Builder> {
  const { Migration } = await importLibrary<Library>("node-pg-migrate", path);
  const types: object = Object.assign({}, ...(await Promise.all(earlier.map(shorthandsOf))), shorthands);
  const select = async (...values: Parameters<PgClient["query"]>): Promise<unknown> =>
    Object(await client.query(...values)).rows;
  return new Promise((resolve, reject) => {
    function up(pgm: Builder): never {
      resolve(pgm);
      throw new Error("The tool must not go on to record the migration in its own table.");
    }
    const migration = new Migration({ ...client, select }, path, { up }, { decamelize }, types, SILENT);
    migration.apply("up").catch(reject);
  });
}

async function shorthandsOf(path: string): Promise<unknown> {
  const exported = await evaluate(path, readText(path, "migration"));
  return Reflect.get(exported, "shorthands") ?? Object(Reflect.get(exported, "default")).shorthands;
}

function untilDone(action: Action, pgm: Builder): Promise<void> {
  return new Promise((done, reject) => Promise.resolve(action(pgm, done)).catch(reject));
}

async function runSteps(session: Session, pgm: Builder, { mayBegin }: NodePgMigrateRun): Promise<void> {
  if (session.managed && !pgm.isUsingTransaction()) {
    const problem = "Code in another file calls pgm.noTransaction(), and the transaction has begun by then.";
    throw refusal(`${problem} Call pgm.noTransaction() in the migration's own file, or export transactional = false.`);
  }
  const needsOwn = mayBegin && !session.managed && pgm.isUsingTransaction();
  // If a step fails, the runner rolls the open transaction back.
  const steps = needsOwn ? ["BEGIN", ...pgm.getSqlSteps(), "COMMIT"] : pgm.getSqlSteps();
  for (const step of steps) await session.execute(step);
}

function refusal(message: string): MigrateError {
  return new MigrateError("BAD_MIGRATION", message);
}
