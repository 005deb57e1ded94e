import { parse } from "libpg-query";
import { expect, test } from "vitest";
import { dialect } from "../../../backends/postgres/dialect.js";
import { apply } from "../../../src/index.js";
import { split } from "../../../src/text/sql/split.js";
import { ALL, type EngineName, onEngines } from "../../support/engines.js";
import { type Random, randomFrom } from "../../support/random.js";

const PIECES = [
  ";",
  "'",
  '"',
  "`",
  "\\",
  "--",
  "-- ",
  "/*",
  "*/",
  "#",
  "$$",
  "$a$",
  "\n",
  "END",
  "BEGIN ",
  "🌲",
  "é",
  "(",
  "[",
  "]",
  " ",
];
const noise = (random: Random) => random.some(6, () => random.pick(PIECES)).join("");

function literal(random: Random, engine: EngineName, value: string) {
  const doubled = value.replaceAll("'", "''");
  const escaped = value.replace(/['"\\]/g, "\\$&");
  if (engine === "sqlite") return `'${doubled}'`;
  if (engine === "mysql") return random.pick([`'${escaped}'`, `"${escaped}"`, `'${doubled.replaceAll("\\", "\\\\")}'`]);
  return random.pick([`'${doubled}'`, `E'${escaped}'`, `$tag$${value}$tag$`]);
}

function gap(random: Random, engine: EngineName) {
  const line = noise(random).replaceAll("\n", " ");
  const block = noise(random).replaceAll("*", "");
  const own = { postgres: ` /* /* ${block} */ ; */ `, mysql: ` # ${line}\n`, sqlite: ` /* /* ${block} */ ` }[engine];
  return random.pick([" ", "\n", ` -- ${line}\n`, ` /* ${block} */ `, own]);
}

/** Wraps statements in a MySQL block that runs them once. */
function compound(random: Random, body: string, depth: number): string {
  if (depth === 0) return body;
  const inner = compound(random, body, depth - 1);
  const label = `l${depth}`;
  return random.pick([
    `BEGIN DECLARE CONTINUE HANDLER FOR SQLSTATE '45000', NOT FOUND BEGIN DO 1; END; ${inner} END;`,
    `IF CASE WHEN 1 THEN 0 END THEN DO IF(1, 2, 3); ELSEIF (1) THEN ${inner} ELSE DO 0; END IF;`,
    `CASE 2 WHEN 1 THEN DO REPEAT('a', 2); WHEN 2 THEN ${inner} END CASE;`,
    `${label}: LOOP ${inner} LEAVE ${label}; END LOOP ${label};`,
    `${label}: WHILE 1 DO ${inner} LEAVE ${label}; END WHILE;`,
    `REPEAT ${inner} UNTIL CASE WHEN 1 THEN 1 END END REPEAT;`,
  ]);
}

/** A script that inserts `values` in order, in as many ways as the engine has. */
function script(random: Random, engine: EngineName, values: string[]) {
  const parts = values.map((value, n) => {
    const insert = ["INSERT INTO t VALUES", `(${n},`, literal(random, engine, value), ")"]
      .map((part) => part + gap(random, engine))
      .join("");
    if (random.below(3) > 0) return `${insert};`;
    if (engine === "postgres")
      return `CREATE PROCEDURE p${n}() BEGIN ATOMIC SELECT CASE WHEN true THEN 1 END; ${insert}; END; CALL p${n}();`;
    if (engine === "sqlite") {
      return `CREATE TABLE f${n} (i); CREATE TRIGGER g${n} AFTER INSERT ON f${n} BEGIN SELECT CASE WHEN 1 THEN 1 END; ${insert}; END; INSERT INTO f${n} VALUES (1);`;
    }
    const routine = `CREATE PROCEDURE p${n}() ${compound(random, `${insert};`, 1 + random.below(3))}`;
    return `${random.pick([routine, `\nDELIMITER //\n${routine.slice(0, -1)}//\nDELIMITER ;\n`])} CALL p${n}();`;
  });
  return parts.map((part) => part + gap(random, engine)).join("");
}

test("PostgreSQL's own parser finds the same statements in random scripts", async () => {
  for (let seed = 0; seed < 1000; seed++) {
    const random = randomFrom(seed);
    const text = script(random, "postgres", [noise(random), ...random.some(4, () => noise(random))]);
    const bytes = Buffer.from(text);
    const spans = (await parse(text)).stmts.map(({ stmt_location: from = 0, stmt_len: length }) =>
      [from, from + length].map((at) => bytes.toString("utf8", 0, at).length),
    );
    const ours = split({ name: "x", text }, dialect);
    expect(ours.length, text).toBe(spans.length);
    for (const [index, { offset, text: statement }] of ours.entries()) {
      expect(offset, text).toBe(spans[index][0]);
      // The parser's span also has the comments before the semicolon.
      expect((await parse(`;${text.slice(offset + statement.length, spans[index][1])}`)).stmts, text).toEqual([]);
    }
  }
});

onEngines(ALL, (create, engine) => {
  test("random scripts store exactly the values that they hold", async () => {
    const db = await create();
    const random = randomFrom(7);
    const values = Array.from({ length: 400 }, () => noise(random));
    const sql = `CREATE TABLE t (n INT, v TEXT);\n${script(random, engine, values)}`;
    await apply({ database: db.url, migrations: [{ id: "a", sql }] });
    expect(await db.column("SELECT v FROM t ORDER BY n")).toEqual(values);
  });
});
