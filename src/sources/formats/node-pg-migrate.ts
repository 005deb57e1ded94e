import { dirname, join } from "node:path";
import { type Direction, isCode, type MigrationModule, type StepFunction } from "../../migration.js";
import { readText } from "../../text/decode.js";
import { MARKERS, PROSE_DOWN, PROSE_UP } from "../../text/sql/markers.js";
import type { Entry, Listing } from "../layouts/listing.js";
import { idFor, nextNumber, sectionedFile, timestamp } from "../layouts/new-file.js";
import { compareNumbers, inOrderOf, leadingDigits, withoutZeros } from "../layouts/versions.js";
import { type CodeFile, claimCode, commitsEarly, type Exports, upAndDown } from "../libraries/claim.js";
import { codeTexts } from "../libraries/code-texts.js";
import { findNearest } from "../libraries/config-file.js";
import { type CodeTemplate, newCodeFile } from "../libraries/new-code-file.js";
import type { Action } from "../libraries/run-node-pg-migrate.js";
import type { ToolFormat } from "./format.js";
import { oneRowEach } from "./history-rows.js";

const DIGITS_TO_THE_MILLISECOND = 17;
const NAME = "node-pg-migrate";
const SIGNS = /["']node-pg-migrate["'/]|\bpgm\b/;
/** The tool's own template exports `shorthands = undefined`. */
const MAY_HAVE_SHORTHANDS = /\bshorthands\b(?![^=;\n]*=\s*undefined)/;
const TEMPLATE: CodeTemplate = { parameter: "pgm", type: "MigrationBuilder", from: NAME };

/**
 * The format of node-pg-migrate: `N_name.sql` with `-- Up Migration` and `-- Down Migration`, and code that exports
 * `up(pgm)`.
 */
export const nodePgMigrate: ToolFormat<"node-pg-migrate"> = {
  name: NAME,
  claim,
  markers: { ...MARKERS["node-pg-migrate"], areIn: (text) => PROSE_UP.test(text) && PROSE_DOWN.test(text) },
  versionOf,
  compare: compareNumbers,
  table: { name: "pgmigrations", columns: ["name", "run_on"] },
  history: {
    needs: ["id", "name", "run_on"],
    select: "name AS id",
    orderBy: "run_on, t.id",
    read: oneRowEach,
    keyOf: ({ id }) => id,
  },
  newFile(request) {
    const version = nextNumber(nodePgMigrate, request) ?? timestamp(request.now, DIGITS_TO_THE_MILLISECOND);
    const sql = sectionedFile(idFor(version, request), MARKERS[NAME]);
    const latest = request.existing.at(-1);
    return latest && isCode(latest) ? { ...sql, code: newCodeFile(sql.id, request, TEMPLATE).code } : sql;
  },
};

function claim(listing: Listing, stated: ToolFormat | undefined): Entry[] {
  const texts = inOrderOf(nodePgMigrate, codeTexts(listing, stated === nodePgMigrate));
  // The column types that a file defines hold for every later file too.
  const withShorthands = (upTo: CodeFile): string[] =>
    texts
      .slice(
        0,
        texts.findIndex(({ file }) => file === upTo.file),
      )
      .filter(({ code }) => MAY_HAVE_SHORTHANDS.test(code))
      .map(({ file }) => join(listing.path, file));
  return claimCode(listing, stated, {
    name: NAME,
    packages: [NAME],
    signs: SIGNS,
    adapt: (exported, file) => adapt(exported, file, withShorthands(file)),
  });
}

function adapt(exported: Exports, file: CodeFile, earlier: readonly string[]): MigrationModule {
  const { path, code } = file;
  const actions = { ...upAndDown<Action>(exported, file), ...(exported.down === false && { down: false as const }) };
  function step(direction: Direction): StepFunction {
    return async (db) => {
      const { runNodePgMigrate } = await import("../libraries/run-node-pg-migrate.js");
      const settings = { shorthands: Object(exported.shorthands), decamelize: decamelizes(dirname(path)) };
      await runNodePgMigrate(db, {
        path,
        direction,
        earlier,
        mayBegin: exported.transactional !== false,
        ...actions,
        ...settings,
      });
    };
  }
  // Only running the file shows which direction calls noTransaction. The other then begins a transaction of its own.
  const transactional = !/\bnoTransaction\b/.test(code) && !commitsEarly(file);
  return { transactional, apply: step("apply"), rollback: step("rollback") };
}

/** The tool takes this setting as a flag in a script of package.json, or from the files of the package `config`. */
function decamelizes(folder: string): boolean {
  return ["package.json", "config/default.json", "config/default.js"].some((name) => {
    const path = findNearest([name], folder);
    return (
      path !== undefined && /--decamelize(?![ =]false)|\bdecamelize["']?\s*:\s*true/.test(readText(path, "config"))
    );
  });
}

/** node-pg-migrate reads 17 digits as a date, so that they sort among milliseconds since 1970. */
function versionOf(id: string): string | undefined {
  const number = leadingDigits(id);
  const date = number?.replace(/^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)(\d{3})$/, "$1-$2-$3T$4:$5:$6.$7Z");
  return number && withoutZeros(date === number ? number : String(Date.parse(date ?? "")));
}
