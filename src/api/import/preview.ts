import { UNLISTED } from "../../engine/schema-object.js";
import { MigrateError } from "../../errors.js";
import { refusal } from "../../history/foreign/match.js";
import { isNoSuchDatabase, toolkitOf } from "../../run/engine.js";
import { takeSnapshot } from "../../schema/snapshot.js";
import { formatNamed } from "../../sources/formats/lookup.js";
import { someNames } from "../../text/some-names.js";
import { pending } from "../history.js";
import { openProject, withHistory } from "../project.js";
import { type ImportOptions, type ImportResult, importHistory, NoHistoryError } from "./import.js";

/** What an import would do, and how much of a database there is to import. */
export interface ImportPreview {
  result: ImportResult;
  found: "history" | "no history" | "no database";
}

/** Makes a dry run of `importHistory`, in which a database that is empty or does not exist yet is no error. */
export async function previewImport(options: ImportOptions): Promise<ImportPreview> {
  const nothing = { marked: [], known: [], unmatched: [] };
  try {
    const result = await importHistory({ ...options, dryRun: true });
    const isUnused = result.marked.length + result.known.length === 0 && result.pending.length > 0;
    // A yoyo or pogo project that has its config is migrated today as it will be afterwards.
    if (isUnused && (formatNamed(options.from) || options.config === false)) await refuseUnrecordedTables(options);
    return { result, found: "history" };
  } catch (error) {
    if (error instanceof MigrateError && isNoSuchDatabase(error.cause)) {
      const { ids } = await openProject(options);
      return { result: { ...nothing, pending: [...ids] }, found: "no database" };
    }
    if (!(error instanceof NoHistoryError)) throw error;
    await refuseUnrecordedTables(options);
    return { result: { ...nothing, pending: await pending(options) }, found: "no history" };
  }
}

/** Tables that no history accounts for may be the work of these migrations, which `apply` would then run again. */
async function refuseUnrecordedTables(options: ImportOptions): Promise<void> {
  const project = await openProject(options);
  const names = await withHistory(project, async (tables, { applied, partial }) => {
    if (project.ids.some((id) => applied.has(id) || partial.has(id))) return [];
    const objects = await takeSnapshot(tables, await toolkitOf(project.settings));
    const own = tables.backend.schema?.name;
    const isHistory = (table = ""): boolean =>
      table === options.table?.split(".").at(-1) || table === `${options.table}_lock`;
    return objects
      .filter(({ kind, schema, table }) => kind === "tables" && (!own || schema === own) && !isHistory(table))
      .map(({ name }) => name);
  });
  if (names.length === 0 || project.settings.ignoreForeignHistory) return;
  const history = `history of ${options.from}${options.table ? ` in ${options.table}` : ""}`;
  if (names.includes(UNLISTED)) {
    throw refusal(
      `No ${history} was found, but this user may not see every table of the database.`,
      "Grant the user SELECT on the whole database, or import as a user who has it.",
    );
  }
  const ownDatabase = formatNamed(options.from)?.ownDatabase;
  const hidden = ownDatabase
    ? `On MySQL the history may be in the database ${ownDatabase}, which is found only if this user has SELECT on it.\n`
    : "";
  throw refusal(
    `This database has tables (${someNames(names)}), but no ${history}.`,
    hidden +
      "If the history table has another name, pass --table NAME. If these migrations did not make those tables, pass --ignore-foreign-history.\n" +
      "If the schema was made in another way, pass that flag too, and then record what the database has with migrate mark.",
  );
}
