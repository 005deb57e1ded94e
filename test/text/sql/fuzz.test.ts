import { join } from "node:path";
import { expect, test } from "vitest";
import { dialect as mysql } from "../../../backends/mysql/dialect.js";
import { dialect as postgres } from "../../../backends/postgres/dialect.js";
import { dialect as sqlite } from "../../../backends/sqlite/dialect.js";
import { parseUrl } from "../../../src/config/database-url.js";
import { resolveSettings } from "../../../src/config/settings.js";
import { MigrateError } from "../../../src/index.js";
import { readHeader } from "../../../src/sources/sql/header.js";
import { readText } from "../../../src/text/decode.js";
import { split } from "../../../src/text/sql/split.js";
import { folderWith, write } from "../../support/files.js";
import { randomFrom } from "../../support/random.js";

const words = (text: string) => [...text.split(" "), " ", "\n", "\n", "\t", "🌲", "\uFEFF"];
const SQL = words(
  `; ; ' " \` \\ \\. -- # /* */ /*! /*M!1 $$ $a$ $ E' ( ) [ ] . : @ CREATE TRIGGER FUNCTION BEGIN ATOMIC END IF CASE DELIMITER COPY FROM stdin SET sql_mode=`,
);
const HEADER = words(
  '-- -- depends: depends transactional: statement-timeout: migrate: apply false 5s a , " \\ /* */ :',
);
const INI = words(
  "[DEFAULT] [ ] = : # ; % %( )s %(a)s %(here)s a sources database %include %inherit ?x yoyo.ini . lock_timeout __proto__ \" ' \\ true",
);
const URL = words("postgres:// sqlite:/// : @ / ? # % %zz & = [ ] , a 5432 99999");

/** Feeds `read` random text. Each must end in a result or a MigrateError, and both must occur. */
async function fuzz(pieces: string[], rounds: number, read: (text: string) => unknown, lead = "") {
  const outcomes = new Set<string>();
  for (let seed = 0; seed < rounds; seed++) {
    const random = randomFrom(seed);
    const text = lead + random.some(24, () => random.pick(pieces) + random.pick(["", " "])).join("");
    try {
      await read(text);
      outcomes.add("result");
    } catch (error) {
      expect(error, JSON.stringify(text)).toBeInstanceOf(MigrateError);
      outcomes.add("refusal");
    }
  }
  expect([...outcomes].sort()).toEqual(["refusal", "result"]);
}

test.each(Object.entries({ postgres, sqlite, mysql }))("the %s splitter survives any text", (_, dialect) =>
  fuzz(SQL, 10_000, (text) => {
    for (const { offset, text: statement } of split({ name: "x", text }, dialect)) {
      if (statement === "" || !text.startsWith(statement, offset)) throw new Error("A statement is not where it says.");
    }
  }),
);

test("the header reader survives any text", () =>
  fuzz(HEADER, 10_000, (text) => readHeader({ name: "x", text }), "-- "));

test("the URL reader survives any text", () => fuzz(URL, 10_000, parseUrl, "mysql://"));

test.each([
  ["yoyo.ini", "[DEFAULT]\ndatabase = mysql://"],
  ["pyproject.toml", "[tool.pogo]\ndatabase_config = 'sqlite:///a'\n"],
  [".env", "DATABASE_URL=mysql://"],
])("the reader of %s survives any text", (name, lead) => {
  const cwd = folderWith({});
  return fuzz(
    [...INI, ...URL],
    1500,
    async (text) => {
      write(cwd, { [name]: text });
      (await resolveSettings({ cwd }, () => {})).target();
    },
    lead,
  );
});

test("the decoder survives any bytes, and never invents a character", () => {
  const folder = folderWith({});
  return fuzz(["\x00", "\xff", "\xfe", "\xd8", "\xc3", "\xa9", "a", "\n", "\r"], 1500, (text) => {
    write(folder, { x: Buffer.from(text, "latin1") });
    if (readText(join(folder, "x"), "migration").includes("\uFFFD")) throw new Error("U+FFFD");
  });
});
