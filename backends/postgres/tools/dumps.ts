import { createReadStream, writeFileSync } from "node:fs";
import { withTemporaryFile } from "../../../src/admin/temporary.js";
import { MigrateError } from "../../../src/errors.js";
import type { Dumps, Place, RestoreSettings } from "../../../src/toolkit.js";
import { endsOf, mendLines, unfit, verifySql } from "../../dump-file.js";
import { outputOf, type Program, runProgram } from "../../programs.js";
import { dialect } from "../dialect.js";
import { libpqKeywords } from "../options.js";
import { emptying } from "./emptying.js";

const COMMITTED = "migrate: committed";
/** In an archive's list. The last word is the owner. */
const SCHEMA_ENTRY = /^\d+; \d+ \d+ (?:SCHEMA -|(?:COMMENT|ACL) - SCHEMA) (.+) \S*$/;

/** With every detail spelt out, so that libpq cannot come to another database than the driver did. */
async function client(name: string, { url, using }: Place, args: readonly string[]): Promise<Program> {
  if (url.parameters.sslpassword) {
    throw new MigrateError(
      "UNSUPPORTED",
      `${name} takes an sslpassword only on its command line. Use a key without one.`,
    );
  }
  const query = "SELECT session_user AS login, current_user AS role, pg_catalog.current_database() AS name";
  const { login, role, name: database } = (await using((backend) => backend.query(query))).rows[0] ?? {};
  const keywords = libpqKeywords(url);
  // As on_connect has set it.
  if (role !== login) keywords.options = `${keywords.options ?? ""} -c role=${String(role).replace(/[\s\\]/g, "\\$&")}`;
  const pairs = Object.entries({
    ...keywords,
    user: url.parameters.user ?? url.user ?? String(login),
    dbname: url.database || String(database),
  }).flatMap(([keyword, value]) => (value ? `${keyword}='${value.replace(/['\\]/g, "\\$&")}'` : []));
  const PGPASSWORD = url.password ?? url.parameters.password ?? process.env.PGPASSWORD;
  return {
    name,
    args: ["--no-password", `--dbname=${pairs.join(" ")}`, ...args],
    env: { ...process.env, PGSERVICE: undefined, PGHOSTADDR: undefined, PGPASSWORD },
  };
}

function isArchive(file: string): boolean {
  return endsOf(file).head.startsWith("PGDMP");
}

/** An archive as SQL. */
async function* unpacked(
  place: Place,
  file: string,
  settings: RestoreSettings,
  listFile: string,
): AsyncGenerator<Buffer> {
  const { excludeSchemas = [], keepPrivileges, detached } = settings;
  const pgRestore = (...args: string[]): Program => ({ name: "pg_restore", args: [...args, file], env: process.env });
  const args = [
    ...(keepPrivileges ? [] : ["--no-owner"]),
    ...(detached ? ["--no-privileges", "--no-subscriptions"] : []),
  ];
  if (excludeSchemas.length > 0) {
    // --exclude-schema leaves out what is in a schema, and would still create the schema itself.
    const names = excludeSchemas.flatMap((schema) => [schema, dialect.quoteName(schema)]);
    const entries = (
      await runProgram(pgRestore("--list", ...excludeSchemas.map((it) => `--exclude-schema=${it}`)), place)
    ).split("\n");
    writeFileSync(listFile, entries.filter((entry) => !names.includes(SCHEMA_ENTRY.exec(entry)?.[1] ?? "")).join("\n"));
    args.push(`--use-list=${listFile}`);
  }
  yield* outputOf(pgRestore(...args, "--file=-"), place);
}

/** A dump puts its large objects in a transaction of their own, whose COMMIT would end ours part-way. */
function withoutCommits(sql: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let within: "rows" | "large objects" | undefined;
  function stays(line: string): boolean {
    const frames = within === "large objects" && /^(BEGIN|COMMIT);\r?$/.test(line);
    if (within === undefined && /^COPY .* FROM stdin;\r?$/.test(line)) within = "rows";
    else if (within === undefined && /^-- Data for Name: .*; Type: BLOBS;/.test(line)) within = "large objects";
    else if (within === "rows" ? /^\\\.\r?$/.test(line) : frames && line.startsWith("COMMIT")) within = undefined;
    return !frames;
  }
  return mendLines(sql, (lines) => lines.split("\n").filter(stays).join("\n"));
}

/** The COMMIT comes only after the whole dump, so that whatever breaks off before it changes nothing. */
async function* script(
  place: Place,
  file: string,
  settings: RestoreSettings,
  listFile: string,
): AsyncGenerator<string | Buffer> {
  const { excludeSchemas = [], ignoreErrors } = settings;
  yield `\\set ON_ERROR_STOP on\nBEGIN;\nSET client_encoding = UTF8;\n${emptying(excludeSchemas)}\n`;
  if (ignoreErrors) yield "\\set ON_ERROR_STOP off\n\\set ON_ERROR_ROLLBACK on\n";
  yield* withoutCommits(isArchive(file) ? unpacked(place, file, settings, listFile) : createReadStream(file));
  // The query fails in a transaction that has failed, where COMMIT would report no error.
  yield `\n\\set ON_ERROR_STOP on\nSELECT 1;\nCOMMIT;\n\\echo ${COMMITTED}\n`;
}

export const dumps: Dumps = {
  formats: ["plain", "custom"],
  hasSchemas: true,
  // The snapshot evens out the usual cases, and not such as the casts of an array of arrays.
  rewords: true,
  async dump(place, file, { format, excludeSchemas = [], keepPrivileges }) {
    const args = [
      ...[`--format=${format}`, `--file=${file}`],
      ...(keepPrivileges ? [] : ["--no-owner", "--no-privileges"]),
      // Without the quotes it is a pattern.
      ...excludeSchemas.map((schema) => `--exclude-schema=${dialect.quoteName(schema)}`),
    ];
    await runProgram(await client("pg_dump", place, args), place);
  },
  verify(file, { excludeSchemas = [] }) {
    if (isArchive(file)) return;
    verifySql(file, "pg_dump", {
      opening: /^--\r?\n-- PostgreSQL database dump\r?\n/,
      closing: /^-- PostgreSQL database dump complete\r?$/m,
      switching: /^\\connect /m,
    });
    if (excludeSchemas.length > 0)
      throw unfit(file, "is plain SQL. Schemas can be left out only of the custom format.");
  },
  async restore(place, file, settings) {
    const psql = await client("psql", place, ["--no-psqlrc", "--quiet", "--tuples-only"]);
    const output = await withTemporaryFile((list) => runProgram(psql, place, script(place, file, settings, list)));
    if (!output.includes(COMMITTED)) throw unfit(file, "ends in the middle of a statement.");
  },
};
