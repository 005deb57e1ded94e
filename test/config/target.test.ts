import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { resolveSettings } from "../../src/config/settings.js";
import { run } from "../support/cli.js";
import { folderWith } from "../support/files.js";

test("the config wins over DATABASE_URL, and each command names both", async () => {
  const root = folderWith({ "migrations/a.sql": "CREATE TABLE t (i INT);" });
  await run(["init", "--database", "sqlite:///app.db", "migrations"], root);
  for (const command of ["apply", "history", "history --check"]) {
    const { code, stderr } = await run(command.split(" "), root, {
      DATABASE_URL: "postgres://u:CANARY@db.invalid/shop",
    });
    expect([code, stderr.match(/This command uses .*/g)]).toEqual([
      0,
      [
        expect.stringMatching(
          /sqlite:.*app\.db, which yoyo\.ini names.*another database, postgres:\/\/u@db\.invalid\/shop\./,
        ),
      ],
    ]);
  }
  expect(existsSync(join(root, "app.db"))).toBe(true);
});

test.each([
  ["postgresql+psycopg://admin@localhost/shop", "postgres://app:x@127.0.0.1:5432/shop?sslmode=require", false],
  ["sqlite:///app.db", "file:./app.db", false],
  ["%(DATABASE_URL)s", "mysql://db/shop", false],
  ["%(DIRECT_URL)s", "postgres://pooler:6543/shop", false],
  ["%(DIRECT_URL)s", "postgres://direct/other", true],
  ["postgresql://localhost/shop", "postgres://production/shop", true],
  ["sqlite:///app.db", "sqlite:///other.db", true],
  ["sqlite:///app.db", "postgres://u:bad/password@h/d", true],
])("with the database %s and DATABASE_URL %s, a warning is %s", async (database, variable, warns) => {
  vi.stubEnv("DATABASE_URL", variable).stubEnv("DIRECT_URL", "postgres://direct/shop");
  onTestFinished(() => void vi.unstubAllEnvs());
  const events: unknown[] = [];
  const cwd = folderWith({ "yoyo.ini": `[DEFAULT]\ndatabase = ${database}` });
  (await resolveSettings({ cwd }, (event) => events.push(event))).target();
  expect(events).toHaveLength(warns ? 1 : 0);
});
