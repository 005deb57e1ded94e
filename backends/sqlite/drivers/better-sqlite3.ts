import { createRequire } from "node:module";
import { join } from "node:path";
import type Sqlite from "better-sqlite3";
import { MigrateError } from "../../../src/errors.js";
import type { Row } from "../../../src/migration.js";
import { statOf } from "../../../src/text/find-file.js";
import { ALL_PAGES, type Connection, type Open } from "../connection.js";
import { installCommand, rebuildCommand } from "../install-commands.js";
import { loadedCopies } from "../loaded-packages.js";

const NAME = "better-sqlite3";
/** Version 13 is built for Node-API 10, which came with Node 22.14. Without it, the process dies of a segmentation fault. */
const RUNS_VERSION_13 = Number(process.versions.napi) >= 10;
const VERSION = RUNS_VERSION_13 ? 13 : 12;

export function adapt(database: Sqlite.Database): Connection {
  return {
    raw: database,
    library: NAME,
    file: database.memory ? undefined : database.name,
    isOpen: () => database.open,
    inTransaction: () => database.inTransaction,
    prepare(text) {
      const statement = database.prepare(text);
      return (values) => {
        if (!statement.reader) return { rows: [], count: statement.run(values).changes };
        const rows = statement.safeIntegers().all(values) as Row[];
        return { rows, count: rows.length };
      };
    },
    exec: (text) => void database.exec(text),
    loadExtension: (path) => void database.loadExtension(path),
    openAnother: (path) => adapt(new (database.constructor as typeof Sqlite)(path)),
    close: () => void database.close(),
    setDefensive: (on) => void database.unsafeMode(!on),
    defineFunction: (name, body) => void database.function(name, { directOnly: true }, body),
    async backup(to, check) {
      function progress(): number {
        check();
        return ALL_PAGES;
      }
      await database.backup(to, { progress });
    },
  };
}

/** Loads a copy of the package that works in this process. Otherwise the result is the error that says how to get one. */
export async function load(): Promise<Open | MigrateError> {
  let failure = missing("is not installed", installCommand(NAME, VERSION));
  // A package manager may give this package a version of its own, beside the one that the project has installed.
  for (const find of [ownCopy, projectCopy]) {
    try {
      const Database = await find();
      if (!Database) continue;
      if (!wouldCrash(Database)) return opener(Database);
      failure = missing("is installed in a version that would crash this runtime", installCommand(NAME, VERSION));
    } catch (error) {
      failure = missing("is installed, but has no native code that loads on this machine", rebuildCommand(NAME), error);
    }
  }
  return failure;
}

async function ownCopy(): Promise<typeof Sqlite | undefined> {
  // Only a dynamic import inside `try` lets an app be bundled without this optional package.
  try {
    return (await import("better-sqlite3")).default;
  } catch {
    return undefined;
  }
}

function projectCopy(): typeof Sqlite | undefined {
  try {
    return createRequire(join(process.cwd(), "package.json"))(NAME);
  } catch {
    return undefined;
  }
}

function opener(Database: typeof Sqlite): Open {
  // The package loads its native code with the first database.
  new Database(":memory:").close();
  return (path) => adapt(new Database(path));
}

/** Whether the native code of this copy of the package would end the process, where it cannot be caught. */
function wouldCrash(Database: typeof Sqlite): boolean {
  // Version 13 added this method.
  if ("explain" in Database.prototype) return !RUNS_VERSION_13;
  // The earlier versions call into V8 as Node builds it.
  if (process.versions.bun || process.versions.deno) return true;
  // They fail an assertion if they were compiled with the headers of Node 24.19 or later. A downloaded build works.
  const [major = 0, minor = 0] = process.versions.node.split(".").map(Number);
  if (major < 24 || (major === 24 && minor < 19)) return false;
  const own = loadedCopies(`${NAME}/lib/index.js`).find(({ exports }) => exports === Database);
  return own !== undefined && statOf(join(own.path, "../../build/config.gypi")) !== undefined;
}

function missing(problem: string, command: string, cause?: unknown): MigrateError {
  const message = `SQLite needs the driver ${NAME}, which ${problem}. Node 22.13 and later have SQLite built in.`;
  return new MigrateError("MISSING_DRIVER", `${message}\nRun: ${command}`, { cause });
}
