import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { newMigration } from "../../../src/index.js";
import { createDatabase } from "../../support/engines.js";
import { link } from "../../support/installed.js";
import { project } from "../../support/project.js";

const CODE = "exports.up = async () => {};\nexports.down = async () => {};\n";

test.each(["knex", "sequelize"])("new refuses a name that %s would run before an existing one", async (tool) => {
  const p = await project({ "8_a.js": CODE }, createDatabase.sqlite, `layout = ${tool}`);
  link(p.root, tool);
  expect((await newMigration({ ...p.options, message: "b" })).id).toBe("9_b");
  await expect(newMigration({ ...p.options, message: "c" })).rejects.toThrow("10_c would run before 9_b");
  expect(readdirSync(p.source).sort()).toEqual([".keep", "8_a.js", "9_b.js"]);
});
