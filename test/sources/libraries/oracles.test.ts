import { describe, expect, test } from "vitest";
import { apply, check, importHistory, rollback } from "../../../src/index.js";
import { ALL, type EngineName, onEngines, SERVERS } from "../../support/engines.js";
import { link } from "../../support/installed.js";
import { failure, idsOf, project } from "../../support/project.js";
import { KNEX, KYSELY, NODE_PG_MIGRATE, runKnex, runKysely, runNodePgMigrate } from "./histories.js";
import { runSequelize, runTypeorm, SEQUELIZE, TYPEORM } from "./orm-histories.js";

const TOOLS = [
  { tool: "knex", files: KNEX, oracle: runKnex, engines: ALL },
  { tool: "kysely", files: KYSELY, oracle: runKysely, engines: ALL },
  { tool: "node-pg-migrate", files: NODE_PG_MIGRATE, oracle: runNodePgMigrate, engines: ["postgres"] as EngineName[] },
  { tool: "typeorm", files: TYPEORM, oracle: runTypeorm, engines: ALL },
  // On SQLite, Sequelize itself needs a driver that has to be compiled.
  { tool: "sequelize", files: SEQUELIZE, oracle: runSequelize, engines: SERVERS },
] as const;

describe.each(TOOLS)("$tool", ({ tool, files, oracle, engines }) => {
  const ids = Object.keys(files).map((file) => file.replace(/\.\w+$/, ""));

  onEngines(engines, (create) => {
    test("a history that the tool began is finished with the schema and the rows that the tool would give", async () => {
      const [p, theirs] = [await project(files, create), await create()];
      link(p.root, tool);
      await oracle(theirs, p.source, ids.length);
      await oracle(p.db, p.source, 1);
      expect(await failure(apply(p.options))).toMatchObject({ code: "FOREIGN_HISTORY" });
      expect((await importHistory({ ...p.options, from: tool })).marked).toEqual(ids.slice(0, 1));

      expect(idsOf(await apply(p.options))).toEqual(ids.slice(1));
      expect(p.warnings()).toEqual([]);
      expect((await check({ ...p.options, other: theirs.url })).differences).toEqual([]);
      for (const table of ["seen", "users"])
        expect(await p.db.query(`SELECT * FROM ${table}`)).toEqual(await theirs.query(`SELECT * FROM ${table}`));
      expect(await p.db.column("SELECT what FROM seen")).not.toEqual([]);

      expect(idsOf(await rollback({ ...p.options, count: ids.length }))).toEqual(ids.toReversed());
      expect((await p.db.tables()).filter((name) => !/migration|SequelizeMeta/.test(name))).toEqual([]);
    });
  });
});
