import { resolve } from "node:path";
import { MigrateError } from "../../errors.js";
import { statOf } from "../../text/find-file.js";
import { shortPath } from "../../text/phrases.js";
import { type Options, openContext } from "../project.js";
import { type Consent, requireConsent } from "./consent.js";
import { type Database, databaseAt } from "./database.js";
import { refuseOwnFile, writeDump } from "./dump-files.js";
import { keepingRunsOut } from "./keep-runs-out.js";
import { withRegularFile } from "./spool.js";

interface DumpFileOptions extends Options, Consent {
  /** The path of the dump, relative to `cwd`. */
  file: string;
  /** The PostgreSQL schemas to leave out. A restore leaves them as they are in the database. */
  excludeSchemas?: readonly string[] | undefined;
  /**
   * If true, owners and grants are kept, or on MySQL the definers. The roles must then exist wherever the dump is
   * restored.
   */
  keepPrivileges?: boolean | undefined;
}

export interface DumpOptions extends DumpFileOptions {
  /** The format of a PostgreSQL dump: "plain", which is the default, or "custom". */
  format?: string | undefined;
}

export interface RestoreOptions extends DumpFileOptions {
  /** If true, the restore warns of each statement that the database refuses, and carries on. */
  ignoreErrors?: boolean | undefined;
}

/** Writes the whole database, with its data, to a file in the engine's own dump format. */
export async function dump(options: DumpOptions): Promise<{ file: string; format: string }> {
  const database = await databaseAt(await openContext(options));
  const file = fileFor(database, options);
  const { name, dumps } = database.toolkit;
  const format = dumps.formats.find((it) => it === (options.format?.toLowerCase() ?? it));
  if (!format) {
    throw new MigrateError(
      "USAGE",
      `The format for ${name} must be ${dumps.formats.join(" or ")}, not "${options.format}".`,
    );
  }
  await writeDump(database, file, { ...options, format }, options);
  return { file, format };
}

/** Replaces the contents of the database with a dump. If the restore fails, the database is left as it was. */
export async function restore(options: RestoreOptions): Promise<{ file: string; replaced: boolean }> {
  const context = await openContext(options);
  const database = await databaseAt(context);
  const { databases, dumps } = database.toolkit;
  const file = fileFor(database, options);
  refuseOwnFile(database, file);
  const replaced = await withRegularFile(file, context.signal, async (regular) => {
    await dumps.verify(regular, options);
    async function replace(holdsAnything: boolean): Promise<boolean> {
      if (holdsAnything)
        await requireConsent(options, `Replace everything in ${database.name} with ${shortPath(file)}?`);
      const { excludeSchemas, keepPrivileges, ignoreErrors } = options;
      await dumps.restore(database, regular, { excludeSchemas, keepPrivileges, ignoreErrors });
      return holdsAnything;
    }
    if (databases.areFiles && !statOf(database.url.database)) return replace(false);
    return keepingRunsOut(context, async () => replace((await database.using(databases.kindsHeld)).length > 0));
  });
  if (context.settings.roles.length > 0 && !options.keepPrivileges) {
    context.emit({
      type: "warning",
      message:
        "The restore did not keep the grants. " +
        "To give the config's roles their permissions again, run: migrate role create",
    });
  }
  return { file, replaced };
}

function fileFor({ toolkit }: Database, { file, cwd = ".", excludeSchemas = [] }: DumpFileOptions): string {
  if (!file) throw new MigrateError("USAGE", "Name the file of the dump.");
  if (excludeSchemas.length > 0 && !toolkit.dumps.hasSchemas)
    throw new MigrateError("UNSUPPORTED", `${toolkit.name} has no schemas to leave out.`);
  return resolve(cwd, file);
}
