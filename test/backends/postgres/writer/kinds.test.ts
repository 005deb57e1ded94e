import { execFileSync } from "node:child_process";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { schemaWriter } from "../../../../backends/postgres/tools/writer/index.js";
import { apply, generate, rollback } from "../../../../src/index.js";
import { postgresChanges } from "../../../support/changes.js";
import { cleanUp } from "../../../support/clean-up.js";
import { available, createDatabase } from "../../../support/engines.js";
import { folderWith, write } from "../../../support/files.js";
import { dumpedSchema } from "../../../support/pg-dump.js";
import { project } from "../../../support/project.js";
import { randomFrom } from "../../../support/random.js";
import { Servers } from "../../../support/servers.js";
import { randomPair } from "./random-pair.js";
import { modelOf, runStages } from "./writing.js";

/** The changes that PostgreSQL has no statement for, that the proof refuses, or that are to an extension's members. */
const UNWRITTEN = [
  ...["({j int|}) INHERITS", "{RANGE|LIST}", "RANGE ((i", "RANGE (s", "ATTACH PARTITION {y|z}", "SET ROLE"],
  ...["TRIGGER ALL", "citext VERSION", "moddatetime"],
];

async function writesEveryKind(port: number, pgDump: string) {
  const { databases } = await postgresChanges(port, (line) => !UNWRITTEN.some((it) => line.includes(it)));
  const [db, other] = databases;
  const dump = (url: string) =>
    dumpedSchema(pgDump, url).map((it) => it.replace(/'[^'\n]*(CANARY|\*{8}).*'|'dbname=none'/g, "secret"));
  const [left, right] = await Promise.all(databases.map(({ url }) => modelOf(url)));
  const [start, goal] = [dump(db.url), dump(other.url)];
  const [forwards, backwards] = [
    schemaWriter.change(left, right, { online: false }),
    schemaWriter.change(right, left, { online: true }),
  ];
  const script = schemaWriter
    .create(left)
    .map((it) => `${it};\n`)
    .join("");
  expect(JSON.stringify([forwards, backwards, script])).not.toContain("CANARY");
  await db.query("RESET search_path");
  await runStages(db.query, forwards.stages);
  expect(dump(db.url)).toEqual(goal);
  await runStages(db.query, backwards.stages);
  expect(dump(db.url)).toEqual(start);

  const empty = await createDatabase.postgres(port);
  cleanUp(async () => {
    const own = `SELECT subname FROM pg_subscription JOIN pg_database d ON d.oid = subdbid WHERE datname = '${empty.name}'`;
    for (const name of await empty.column(own)) await empty.query(`DROP SUBSCRIPTION ${name}`);
  });
  execFileSync(join(dirname(pgDump), "psql"), ["-Xq1", "-v", "ON_ERROR_STOP=1", empty.url], {
    input: script,
    stdio: "pipe",
  });
  expect(dump(empty.url)).toEqual(start);
}

test.skipIf(!available.pgDump)("every kind of object is created, changed and changed back as pg_dump has it", () =>
  writesEveryKind(available.postgres.port, available.pgDump),
);

test.skipIf(!available.runtimes.initdb18)("on PostgreSQL 18, the new kinds are written too", async () => {
  const servers = new Servers(folderWith({}));
  cleanUp(() => servers.stop());
  await writesEveryKind((await servers.postgres(available.runtimes.initdb18)).port, available.runtimes.pgDump18);
});

/** The pairs of one round share a database, each in a schema of its own. */
const PER_ROUND = 3;
const ROUNDS = Math.ceil(Number(process.env.PAIRS ?? 2 * PER_ROUND) / PER_ROUND);

test.skipIf(!available.pgDump).each(Array.from({ length: ROUNDS }, (_, round) => ({ round, online: round % 2 === 1 })))(
  "random schemas are led to each other and back with their rows (round $round, online: $online)",
  async ({ round, online }) => {
    const pairs = Array.from({ length: PER_ROUND }, (_, at) =>
      randomPair(randomFrom(round * PER_ROUND + at), `s${at}`),
    );
    const all = (key: keyof (typeof pairs)[number], separator = "\n") => pairs.map((it) => it[key]).join(separator);
    const p = await project({ "0001.sql": all("before") }, createDatabase.postgres);
    const target = await createDatabase.postgres();
    write(p.root, { "target.sql": all("after") });
    await Promise.all([apply(p.options), target.query(all("after"))]);
    await p.db.query(all("rows"));
    const state = async () => ({
      schema: dumpedSchema(available.pgDump, p.db.url),
      rows: (await p.db.column(all("values", " UNION ALL "))).sort(),
    });
    const start = await state();

    const { migrations } = await generate({
      ...p.options,
      to: "target.sql",
      allowDestructive: true,
      privileges: true,
      online,
    });
    await apply(p.options);
    expect(await state()).toEqual({ schema: dumpedSchema(available.pgDump, target.url), rows: start.rows });
    await rollback({ ...p.options, count: migrations.length });
    expect(await state()).toEqual(start);
  },
);
