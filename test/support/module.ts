import type { MigrateEvent } from "../../src/index.js";
import { run } from "./cli.js";
import { createDatabase } from "./engines.js";
import { type Files, folderWith, write } from "./files.js";

/** A database, and a folder with a .pum.yaml. `config` follows its line `module: town`. */
export async function pumModule(config: string, files: Files, create = createDatabase.postgres) {
  const db = await create();
  const root = folderWith({ ".pum.yaml": `pum:\n  module: town\n${config}\n`, ...files });
  const events: MigrateEvent[] = [];
  return {
    db,
    root,
    events,
    options: { cwd: root, config: true, database: db.url, onEvent: (event: MigrateEvent) => void events.push(event) },
    write: (more: Files) => write(root, more),
    warnings: () => events.flatMap((event) => (event.type === "warning" ? [event.message] : [])),
    cli: (...args: string[]) => run(["--pg-connection", db.url, ...args], root),
  };
}
