import { createHash } from "node:crypto";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { apply, importHistory, rollback } from "../../../src/index.js";
import { ALL, onEngines } from "../../support/engines.js";
import { idsOf, project } from "../../support/project.js";

const create = (name) => `CREATE TABLE ${name} (i INT);\n`;
const FILES = { "1_a.sql": create("a"), "3_b.sql": create("b"), "5_c.sql": create("c") };

function withSum(files) {
  const running = createHash("sha256");
  const sums = Object.entries(files).map(([name, text]) => [
    name,
    running
      .update(name + text)
      .copy()
      .digest("base64"),
  ]);
  const total = createHash("sha256").update(sums.flat().join("")).digest("base64");
  return { ...files, "atlas.sum": `h1:${total}\n${sums.map((it) => `${it.join(" h1:")}\n`).join("")}` };
}

async function withRevisions(p, rows) {
  await p.db.query(
    "CREATE TABLE atlas_schema_revisions (version VARCHAR(255), type BIGINT, applied BIGINT, total BIGINT, error TEXT)",
  );
  await p.db.query(`INSERT INTO atlas_schema_revisions VALUES ('.atlas_cloud_identifier', 0, 0, 0, NULL), ${rows}`);
  return () => importHistory({ ...p.options, from: "atlas" });
}

onEngines(ALL, (database) => {
  test("a baseline stands for the files before it, and a partly applied revision is refused", async () => {
    const p = await project(withSum(FILES), database);
    const takeOver = await withRevisions(p, "('3', 1, 0, 0, NULL), ('5', 2, 1, 2, 'failed')");
    await expect(apply(p.options)).rejects.toThrow("import --from atlas");
    await expect(takeOver()).rejects.toThrow(/dirty: 5 was begun.*atlas migrate set/s);
    await p.db.query("UPDATE atlas_schema_revisions SET applied = 0");
    expect(await takeOver()).toMatchObject({ marked: ["1_a", "3_b"], pending: ["5_c"] });
  });

  test("a delimiter ends statements, and an archive's down.sql is the rollback", async () => {
    const files = {
      "1_a.sql": "-- atlas:delimiter \\n\\n\n\nCREATE TABLE a (i INT)\n\nINSERT INTO a VALUES (1);\n",
      "2_b.sql": "-- atlas:delimiter //\nINSERT INTO a VALUES (2)//INSERT INTO a VALUES (3)//",
      "3_c.sql": `-- atlas:txtar\n\n-- migration.sql --\n${create("c")}\n-- down.sql --\nDROP TABLE c;\n`,
    };
    const p = await project(withSum(files), database);
    await apply(p.options);
    expect([await p.db.tables(), await p.db.column("SELECT i FROM a")]).toEqual([
      ["a", "c"],
      [1, 2, 3],
    ]);
    await rollback({ ...p.options, count: 1 });
    expect([await p.db.tables(), p.warnings()]).toEqual([["a"], []]);
  });
});

test.each([
  [{ "3_b.sql": create("x") }, "shows that 3_b.sql has been edited"],
  [{ "2_x.sql": create("x") }, "lacks 2_x.sql"],
  [{ "atlas.sum": withSum({ ...FILES, "6_d.sql": "" })["atlas.sum"] }, "lists 6_d.sql, which is missing"],
  [{ "atlas.sum": `${withSum(FILES)["atlas.sum"]}=======` }, "does not match the checksum on its own first line"],
  [
    { "6_d.sql": "-- atlas:txtar\n\n-- checks.sql --\nSELECT 0;\n-- migration.sql --\nDROP TABLE a;" },
    "not run by slinky-migrate",
  ],
])("%j stops the run before it begins", async (changes, message) => {
  const p = await project({ ...withSum(FILES), ...changes });
  await expect(apply(p.options)).rejects.toThrow(message);
  expect(await p.db.tables()).toEqual([]);
});

test("other line ends, a rollback and a newer file do not break the sum", async () => {
  const changes = { "1_a.sql": create("a").replace("\n", "\r\n"), "1_a.rollback.sql": "DROP TABLE a;" };
  const p = await project({ ...withSum(FILES), ...changes, "6_d.sql": "-- atlas:txmode none\n\nVACUUM;" });
  expect(idsOf(await apply(p.options))).toEqual(["1_a", "3_b", "5_c", "6_d"]);
  expect(p.warnings()).toEqual([expect.stringContaining("6_d.sql is not in atlas.sum")]);
});

test("an empty database starts at the last checkpoint, and any other skips it", async () => {
  const checkpoint = `-- atlas:checkpoint\n\n${create("a")}${create("b")}INSERT INTO a VALUES (1);`;
  const files = withSum({
    "1_a.sql": create("a"),
    "3_b.sql": create("b"),
    "4_checkpoint.sql": checkpoint,
    "5_c.sql": create("c"),
  });
  const [empty, begun, theirs] = [
    await project(files),
    await project(withSum({ "1_a.sql": create("a") })),
    await project(files),
  ];
  await apply(begun.options);
  begun.write(files);
  for (const [p, rows] of [
    [empty, [1]],
    [begun, []],
  ]) {
    await apply(p.options);
    expect([await p.db.tables(), await p.db.column("SELECT i FROM a")]).toEqual([["a", "b", "c"], rows]);
    expect(idsOf(await apply(p.options))).toEqual([]);
  }
  expect((await (await withRevisions(theirs, "('4', 2, 3, 3, '')"))()).pending).toEqual(["5_c"]);
});

test("a checkpoint that fails records nothing, and one whose earlier files are gone does not run over them", async () => {
  const p = await project(
    { "1_a.sql": create("a"), "2_all.sql": "-- atlas:checkpoint\n\nNONSENSE;" },
    undefined,
    "layout = atlas",
  );
  await expect(apply(p.options)).rejects.toThrow("Applying 2_all failed");
  expect(await p.db.applied()).toEqual([]);
  await apply({ ...p.options, revision: "1_a" });
  rmSync(join(p.source, "1_a.sql"));
  await expect(apply(p.options)).rejects.toThrow("is a checkpoint for empty databases");
});
