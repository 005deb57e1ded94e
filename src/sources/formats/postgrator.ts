import { join } from "node:path";
import { MigrateError } from "../../errors.js";
import type { Content, Row, StepAction, StepFunction } from "../../migration.js";
import { readText } from "../../text/decode.js";
import { shortPath } from "../../text/phrases.js";
import { evaluate } from "../code/loader.js";
import { type Entry, type Listing, take } from "../layouts/listing.js";
import { nextNumber } from "../layouts/new-file.js";
import { ROLLBACK } from "../layouts/plain.js";
import { compareNumbers, isUpTo, withoutZeros } from "../layouts/versions.js";
import type { ForeignHistory, ToolFormat } from "./format.js";
import { hashedAs } from "./history-rows.js";

const FILE_NAME = /^(\d+)\.(do|undo)(?:\..*)?(?<!\.rollback)\.(?:sql|[cm]?js)$/;

/**
 * The format of postgrator: `N.do.name.sql` and `N.undo.name.sql`, or JavaScript that exports `generateSql`. The id is
 * the name of the first file, without its extension.
 */
export const postgrator: ToolFormat<"postgrator"> = {
  name: "postgrator",
  claim: claimFiles,
  versionOf,
  compare: compareNumbers,
  infersTransaction: true,
  table: { name: "schemaversion", columns: ["version", "md5"], mayHave: ["name", "run_at"], counts: "version <> 0" },
  history: {
    needs: ["version", "md5"],
    select: "version AS id, md5",
    orderBy: "version",
    read: readHistory,
    keyOf: ({ id }) => versionOf(id),
  },
  newFile(request) {
    const version = nextNumber(postgrator, request) ?? "001";
    const id = `${version}.do.${request.title}`;
    return { id, file: `${id}.sql`, body: "", rollbackFile: `${version}.undo.${request.title}.sql` };
  },
};

function versionOf(id: string): string | undefined {
  const number = /^(\d+)\.do(\.|$)/.exec(id)?.[1];
  return number && withoutZeros(number);
}

/** postgrator pairs files by the version alone. */
function claimFiles(listing: Listing): Entry[] {
  const files = [...listing.files].flatMap((file) => {
    const [, number, action] = FILE_NAME.exec(file) ?? [];
    return number ? { file, action, version: withoutZeros(number) } : [];
  });
  const forward = files.filter(({ action }) => action === "do");
  if (forward.length === 0) return [];
  const undoing = files.filter(({ action }) => action === "undo");
  const undoFiles = new Map(undoing.map(({ version, file }) => [version, file]));
  const entries = forward.map(({ file, version }): Entry => {
    const id = file.replace(/\.\w+$/, "");
    listing.files.delete(file);
    const rollback = take(listing, id + ROLLBACK, undoFiles.get(version) ?? "");
    return { id, file, rollback, ...readersFor(join(listing.path, file), rollback && join(listing.path, rollback)) };
  });
  for (const { file, version } of undoing)
    if (take(listing, file)) listing.passOver(file, `version ${version} has no "do" file, or has another rollback`);
  return entries;
}

/** Either file of a pair may be JavaScript. */
function readersFor(path: string, undoPath: string | undefined): Pick<Entry, "adaptExports" | "amend"> {
  function undo(): StepAction | undefined {
    if (undoPath === undefined) return undefined;
    const text = readText(undoPath, "migration");
    return undoPath.endsWith(".sql") ? text : async (db) => generated(await evaluate(undoPath, text), undoPath)(db);
  }
  function withUndo(content: Content): Content {
    if (content.body.type !== "sql") return content;
    return { ...content, body: { type: "steps", steps: [{ apply: content.body.file.text, rollback: undo() }] } };
  }
  if (path.endsWith(".sql")) return undoPath && !undoPath.endsWith(".sql") ? { amend: withUndo } : {};
  return {
    adaptExports: (exported) =>
      "apply" in exported || "steps" in exported
        ? Object(exported)
        : { apply: generated(exported, path), rollback: undo() },
  };
}

function generated(exported: object, path: string): StepFunction {
  const generateSql = "generateSql" in exported ? exported.generateSql : undefined;
  const fail = (problem: string): MigrateError => new MigrateError("BAD_MIGRATION", `${shortPath(path)} ${problem}`);
  if (typeof generateSql !== "function") throw fail("does not export the function generateSql.");
  return async (db) => {
    const sql: unknown = await generateSql();
    if (typeof sql !== "string") throw fail("has a function generateSql that did not return a string.");
    await db.query(sql);
  };
}

/** postgrator begins its table with version 0, and runs only the versions above the largest in the table. */
function readHistory(rows: Row[]): ForeignHistory {
  const applied = rows
    .map(({ id, md5 }) => ({ key: String(id), ran: md5 ? hashedAs("md5", String(md5)) : undefined }))
    .filter(({ key }) => key !== "0");
  return { applied, skips: ({ id }) => isUpTo(versionOf(id), applied.at(-1)?.key) };
}
