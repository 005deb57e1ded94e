import { describe, expect, test } from "vitest";
import { apply, generate, type PossibleRename, rollback } from "../../../../src/index.js";
import { available, createDatabase } from "../../../support/engines.js";
import { write } from "../../../support/files.js";
import { failure, project } from "../../../support/project.js";

/** `{this|that}` is "this" in the migrations, and "that" in the target. */
const SCHEMA = `CREATE SCHEMA {old|app};
  CREATE TYPE "Mood" AS ENUM ('fine', '{sad|it''s bad}');
  CREATE TABLE {users|app.users} (id serial PRIMARY KEY, {mood|feels} "Mood" DEFAULT '{sad|it''s bad}', past "Mood"[]);
  CREATE TABLE {old.notes|memos} (id int PRIMARY KEY, author int REFERENCES {users|app.users});
  CREATE VIEW low AS SELECT id FROM {users|app.users} WHERE {mood|feels} = '{sad|it''s bad}';`;

describe.skipIf(!available.postgres)("PostgreSQL's renames", () => {
  test("tables move between schemas and an enum's value is renamed, with their rows, both ways", async () => {
    const [start, target] = ["$1", "$2"].map((side) => SCHEMA.replace(/\{([^{}|]*)\|([^{}|]*)\}/g, side));
    const rows = "INSERT INTO users (past) VALUES ('{sad}'); INSERT INTO old.notes VALUES (5, 1);";
    const p = await project({ "1.sql": start + rows }, createDatabase.postgres);
    write(p.root, { "target.sql": target });
    const request = { ...p.options, to: "target.sql" };
    expect((await failure(generate(request))).message).toMatch(/--rename users=app\.users .*--rename Mood\.sad=/);

    const asked: PossibleRename[] = [];
    const { losses } = await generate({
      ...request,
      renames: { "old.notes": "memos", "app.users.mood": "feels" },
      chooseRename: (question) => (asked.push(question) ? question.candidates[0] : undefined),
    });
    expect([losses, asked]).toEqual([
      [],
      [
        { kind: "table", name: "users", candidates: ["app.users"] },
        { kind: "value", name: "Mood.sad", candidates: ["it's bad"] },
      ],
    ]);
    await apply(p.options);
    const joined = "SELECT concat(feels, past[1], m.id) FROM app.users u JOIN memos m ON author = u.id";
    expect(await p.db.column(joined)).toEqual(["it's badit's bad5"]);
    await rollback(p.options);
    expect(await p.db.column("SELECT mood::text FROM users u JOIN old.notes ON author = u.id")).toEqual(["sad"]);
  });
});
