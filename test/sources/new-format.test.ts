import { appendFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { apply, history, importHistory, newMigration, rollback } from "../../src/index.js";
import { idsOf, project } from "../support/project.js";

// This stands for the one line that a contributor adds to the list.
vi.mock("../../src/sources/formats/index.js", async (original) => ({
  FORMATS: [planner(), ...(await original()).FORMATS],
}));

/** An invented tool that needs what no format has needed yet: a plan with dependencies, and code of its own kind. */
function planner() {
  const entryOf = (line) => {
    const [file, ...needs] = line.split(" ");
    const id = file.replace(/\.\w+$/, "");
    return {
      id,
      file: join("deploy", file),
      rollback: file.endsWith(".sql") ? join("revert", file) : undefined,
      adaptExports: ({ up, down }) => ({ apply: (db) => up(db.query), rollback: (db) => down(db.query) }),
      amend: (content) => ({ ...content, depends: needs.map((other) => ({ id: other, declaredAt: "plan" })) }),
    };
  };
  return {
    name: "planner",
    claim: ({ files, path }) =>
      files.delete("plan") ? readFileSync(join(path, "plan"), "utf8").trim().split("\n").map(entryOf) : [],
    claimsInOrder: true,
    versionOf: () => undefined,
    table: { name: "planner_log", columns: ["step"] },
    history: {
      needs: ["step", "n"],
      select: "step",
      orderBy: "n",
      read: (rows) => ({ applied: rows.map(({ step }) => ({ key: step })) }),
      keyOf: ({ id }) => id,
    },
    newFile: ({ title }) => ({
      id: title,
      file: join("deploy", `${title}.sql`),
      rollbackFile: join("revert", `${title}.sql`),
      body: "",
      register: (folder) => appendFileSync(join(folder, "plan"), `${title}.sql\n`),
    }),
  };
}

test("a format that is added to the list is recognised, ordered, detected, imported, run and written", async () => {
  const p = await project({
    plan: "users.sql\nposts.sql users\nlikes.js posts\n",
    "deploy/users.sql": "CREATE TABLE users (i INT);",
    "revert/users.sql": "DROP TABLE users;",
    "deploy/posts.sql": "CREATE TABLE posts (i INT);",
    "revert/posts.sql": "DROP TABLE posts;",
    "deploy/likes.js":
      'exports.up = (run) => run("CREATE TABLE likes (i INT)"); exports.down = (run) => run("DROP TABLE likes");',
  });
  await p.db.query("CREATE TABLE users (i INT)");
  await p.db.query("CREATE TABLE planner_log AS SELECT 'users' AS step, 1 AS n");
  await expect(apply(p.options)).rejects.toThrow("migrate import --from planner");
  expect(await importHistory({ ...p.options, from: "planner" })).toMatchObject({ marked: ["users"] });
  expect(idsOf(await apply(p.options))).toEqual(["posts", "likes"]);
  expect(await p.db.tables()).toEqual(["likes", "planner_log", "posts", "users"]);
  expect(p.warnings()).toEqual([]);

  await expect(newMigration({ ...p.options, message: "discarded", edit: () => false })).rejects.toThrow("discarded");
  await newMigration({ ...p.options, message: "Add tags" });
  expect((await history(p.options)).map(({ id }) => id)).toEqual(["users", "posts", "likes", "add_tags"]);
  await rollback({ ...p.options, count: 3 });
  expect(await p.db.tables()).toEqual(["planner_log"]);
});
