import { join } from "node:path";
import { expect } from "vitest";
import { history, type MigrateError, type MigrateEvent } from "../../src/index.js";
import { run, start } from "./cli.js";
import { createDatabase, type TestDatabase } from "./engines.js";
import { type Files, folderWith, write } from "./files.js";

/** A database, a folder of migrations and a yoyo.ini that names both. */
export async function project(
  files: Files,
  create: () => Promise<TestDatabase> = createDatabase.sqlite,
  settings = "",
) {
  const db = await create();
  const root = folderWith({
    "yoyo.ini": `[DEFAULT]\nsources = migrations\ndatabase = ${db.url}\n${settings}\n`,
    "migrations/.keep": "",
  });
  const source = join(root, "migrations");
  write(source, files);
  const events: MigrateEvent[] = [];
  const options = { cwd: root, onEvent: (event: MigrateEvent) => void events.push(event) };
  return {
    db,
    root,
    source,
    options,
    events,
    write: (more: Files) => write(source, more),
    warnings: () => events.flatMap((event) => (event.type === "warning" ? [event.message] : [])),
    statuses: async () => Object.fromEntries((await history(options)).map(({ id, status }) => [id, status])),
    cli: (...args: string[]) => run(args, root),
    start: (...args: string[]) => start(args, root),
  };
}

export function idsOf({ migrations }: { migrations: { id: string }[] }) {
  return migrations.map(({ id }) => id);
}

/** The error that `work` must reject with. */
export function failure(work: Promise<unknown>): Promise<MigrateError> {
  return work.then(
    () => expect.unreachable("It should have failed."),
    (error) => error,
  );
}

/** A migration that creates the table `t_ID`, and its rollback. */
export function tableMigration(id: string, ...depends: string[]): Files {
  return {
    [`${id}.sql`]: `-- depends: ${depends.join(" ")}\nCREATE TABLE t_${id} (i INT);\n`,
    [`${id}.rollback.sql`]: `DROP TABLE t_${id};\n`,
  };
}
