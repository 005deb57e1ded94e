import { expect, test } from "vitest";
import { apply, check, history, rollback, squash, validate } from "../../../src/index.js";
import { withCleanUp } from "../../support/clean-up.js";
import { ALL, onEngines } from "../../support/engines.js";
import { type Files, folderWith, write } from "../../support/files.js";
import { type Random, randomFrom } from "../../support/random.js";

const LENGTH = 12;
/** How many of the 17 starting points are tried on each server. SQLite tries them all, since its databases cost little. */
const STARTS = Number(process.env.SQUASH_STARTS ?? 6);

/** Each migration works on one or two tables, and depends on the last ones that touched them. */
function randomHistory(random: Random): Files[] {
  const lastTouched = new Map<string, string>();
  return Array.from({ length: LENGTH }, (_, n) => {
    const id = `m${String(n).padStart(2, "0")}`;
    const depends = new Set<string>();
    const steps = Array.from({ length: 1 + random.below(2) }, (_, part) => {
      const [table, name] = [`t${random.below(4)}`, `x${n}_${part}`];
      const previous = lastTouched.get(table);
      lastTouched.set(table, id);
      if (!previous) return [`CREATE TABLE ${table} (v INT)`, `DROP TABLE ${table}`];
      if (previous !== id) depends.add(previous);
      return random.pick([
        [`ALTER TABLE ${table} ADD ${name} INT DEFAULT ${n}`, `ALTER TABLE ${table} DROP COLUMN ${name}`],
        [`ALTER TABLE ${table} ADD ${name} VARCHAR(9) DEFAULT 'a;b'`, `ALTER TABLE ${table} DROP COLUMN ${name}`],
        [`INSERT INTO ${table} (v) VALUES (${1000 * n + part})`, `DELETE FROM ${table} WHERE v = ${1000 * n + part}`],
        [`UPDATE ${table} SET v = v + 7`, `UPDATE ${table} SET v = v - 7`],
        [`CREATE TABLE ${name} AS SELECT v FROM ${table}`, `DROP TABLE ${name}`],
      ]);
    });
    const [forward, backward] = [
      steps.map(([it]) => `${it};\n`).join(""),
      steps
        .map(([, it]) => `${it};\n`)
        .reverse()
        .join(""),
    ];
    const header = `-- depends: ${[...depends].join(" ")}\n`;
    const asCode = Object.entries({ depends: [...depends], apply: forward, rollback: backward }).map(
      ([key, value]) => `export const ${key} = ${JSON.stringify(value)};\n`,
    );
    return random.pick<Files>([
      ...Array(3).fill({ [`${id}.sql`]: `${header}${forward}-- migrate: rollback\n${backward}` }),
      ...Array(4).fill({ [`${id}.sql`]: header + forward, [`${id}.rollback.sql`]: backward }),
      { [`${id}.ts`]: asCode.join("") },
    ]);
  });
}

async function rowsOf(db) {
  const rows = {};
  for (const table of await db.tables()) rows[table] = await db.query(`SELECT * FROM ${table} ORDER BY v`);
  return rows;
}

onEngines(ALL, (create, engine) => {
  test.each(engine === "sqlite" ? [1, 2, 3, 4] : [5])(
    "history %i, squashed twice, gives the same database from every starting point",
    async (seed) => {
      const random = randomFrom(seed);
      const files = randomHistory(random);
      const [original, squashed] = [
        folderWith(Object.assign({}, ...files)),
        folderWith(Object.assign({}, ...files.slice(0, LENGTH / 2))),
      ];
      const reference = await create();
      await apply({ database: reference.url, sources: [original] });
      const squashing = { database: reference.url, sources: [squashed] };
      await squash(squashing);
      write(squashed, Object.assign({}, ...files.slice(LENGTH / 2)));
      expect((await squash(squashing)).verified).toBe(true);
      const { findings } = await validate({ ...squashing, replay: true });
      expect(findings.filter(({ severity }) => severity === "error")).toEqual([]);

      const prefixes = Array.from({ length: LENGTH + 1 }, (_, count) => ({ count }));
      const branches = random
        .shuffled(files)
        .slice(0, 4)
        .map((file) => ({ revision: Object.keys(file)[0].slice(0, 3) }));
      const [empty, ...others] = [...prefixes, ...branches];
      const starts = [empty, ...(engine === "sqlite" ? others : random.shuffled(others).slice(0, STARTS - 1))];
      const expected = [await rowsOf(reference), await reference.applied()];
      for (const start of starts) {
        await withCleanUp(async () => {
          const db = await create();
          const [label, options] = [JSON.stringify(start), { database: db.url, sources: [squashed] }];
          await apply({ ...options, sources: [original], ...start });
          if (random.below(3) === 0) await rollback(options);
          await apply({ ...options, strict: true });
          expect((await check({ ...options, other: reference.url })).differences, label).toEqual([]);
          expect([await rowsOf(db), await db.applied()], label).toEqual(expected);
          expect(
            (await history(options)).filter(({ status, changed }) => status !== "applied" || changed),
            label,
          ).toEqual([]);
          await rollback({ ...options, count: -1 });
          expect([await db.tables(), await db.applied()], label).toEqual([[], []]);
        });
      }
    },
  );
});
