import { createWriteStream } from "node:fs";
import { pipeline } from "node:stream/promises";
import type { Backend } from "../../../src/engine/backend.js";
import { unfinishedRestore } from "../../../src/engine/restore-marker.js";
import type { DatabaseLocation, Dumps } from "../../../src/engine/toolkit.js";
import { MigrateError, messageOf } from "../../../src/errors.js";
import { mendLines, verifySql } from "../../dump-file.js";
import { outputOf, runProgram } from "../../programs.js";
import { NAME, toBytes, unquoted } from "./bytes.js";
import { findClient } from "./clients.js";
import { type ExactColumn, exactColumns, withExactColumns } from "./exact-columns.js";
import { lossesOf, versioningOf } from "./losses.js";
import { restore } from "./restore.js";
import { unfinishedToken } from "./sides.js";
import { describeTarget, usingPlainSession } from "./target.js";

/** The server refuses to fill a locked table that uses a sequence, so the dump has no LOCK TABLES. */
const FLAGS = ["--single-transaction", "--routines", "--events", "--hex-blob", "--no-tablespaces", "--skip-add-locks"];

/** Text that changes when a table is created, dropped, rebuilt or exchanged. It throws while a restore is unfinished. */
async function tablesAtRest(backend: Backend): Promise<string> {
  if ((await unfinishedToken(backend)) !== undefined) throw unfinishedRestore();
  const { rows } = await backend.query(
    "SELECT table_name, CONCAT(create_time) FROM information_schema.tables WHERE table_schema = DATABASE() ORDER BY 1",
  );
  return JSON.stringify(rows);
}

const TABLE_HEAD = new RegExp(`^CREATE TABLE (${NAME}) \\($`);

/** Writes a dump to `file`, with the true definitions of `columns`. Rows pass through untouched. */
async function writeExactly(sql: AsyncIterable<Buffer>, columns: readonly ExactColumn[], file: string): Promise<void> {
  /** The columns to correct in the CREATE TABLE that the current line belongs to. */
  let own: ExactColumn[] = [];
  function mendLine(line: string): string {
    if (line.startsWith("  ")) return withExactColumns(line, own, toBytes);
    const name = TABLE_HEAD.exec(line)?.[1];
    if (line !== "") own = name ? columns.filter(({ table }) => toBytes(table) === unquoted(name)) : [];
    return line;
  }
  const mended = mendLines(sql, (lines) => lines.split("\n").map(mendLine).join("\n"));
  await pipeline(mended, createWriteStream(file)).catch((error: unknown) => {
    if (error instanceof MigrateError) throw error;
    throw new MigrateError("FILE_ERROR", `Cannot write the dump: ${messageOf(error)}`, { cause: error });
  });
}

function dump(location: DatabaseLocation, file: string): Promise<void> {
  return usingPlainSession(location, async (backend) => {
    const target = await describeTarget(location, backend);
    const client = await findClient(target, "dump");
    const run = (...flags: string[]): Promise<string> => runProgram(client(target.name, flags), location);
    const before = await tablesAtRest(backend);
    const versioning = await versioningOf(backend, async () => (await run("--help")).includes("--dump-history"));
    const keepsHistory = versioning.tables.length > 0 && !versioning.obstacle;
    const flags = [...FLAGS, ...(keepsHistory ? ["--dump-history"] : [])];
    const exact = target.isMariaDb ? await exactColumns(backend, true) : [];
    if (exact.length === 0) await run(...flags, `--result-file=${file}`);
    else await writeExactly(outputOf(client(target.name, flags), location), exact, file);
    const warnings = await lossesOf(backend, target, versioning, exact);
    // The dump's transaction keeps out changes to rows, but not changes to tables.
    if ((await tablesAtRest(backend)) !== before)
      warnings.push(
        "Tables were created, altered or replaced during the dump, so it may mix two states of the database.",
      );
    for (const message of warnings) location.emit({ type: "warning", message });
  });
}

export const dumps: Dumps = {
  formats: ["plain"],
  dump,
  verify: (file) =>
    verifySql(file, "mysqldump", {
      opening: /^-- (MySQL|MariaDB) dump /m,
      closing: /^-- Dump completed/m,
      switching: /^-- Current Database: /m,
    }),
  restore,
};
