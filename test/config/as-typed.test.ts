import { join } from "node:path";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { resolveSettings } from "../../src/config/settings.js";
import { apply } from "../../src/index.js";
import { run } from "../support/cli.js";
import { createDatabase } from "../support/engines.js";
import { folderWith, write } from "../support/files.js";
import { idsOf, project, tableMigration } from "../support/project.js";

async function read(files, options = {}) {
  const root = folderWith(files);
  const warnings: string[] = [];
  const settings = await resolveSettings({ cwd: root, ...options }, ({ message }) => warnings.push(message));
  return { root, settings, warnings, url: () => settings.target().url };
}

const ini = (text: string, more = {}) => read({ "yoyo.ini": `[DEFAULT]\n${text}\n`, ...more });

describe("a value in yoyo.ini", () => {
  test.each([
    ["# a comment", (value) => `${value}  # it's "ours", see %(nowhere)s`],
    ["; a comment", (value) => `${value}\t; ask me@example`],
    ["#comment", (value) => `${value} #old`],
    ["double quotes", (value) => `"${value}"`],
    ["single quotes and a comment", (value) => `'${value}' # it's ours`],
  ])("reads the same with %s", async (_, typed) => {
    const values = {
      ...{ sources: "m", database: "postgres://u:p@%(host)s/shop", host: "db", batch_mode: "on", lock_timeout: "5s" },
      ...{ lock_mode: "table", verbosity: "2", schema: "app", "%include": "more.ini" },
    };
    const lines = Object.entries(values).map(([key, value]) => `${key} = ${typed(value)}`);
    const { settings, url, warnings } = await ini([...lines, "[backends]", `x = ${typed("./x.ts")}`].join("\n"), {
      "more.ini": "[DEFAULT]\nprefix = p",
    });
    expect(settings).toMatchObject({
      ...{
        sources: ["m"],
        batch: true,
        lockTimeoutMs: 5000,
        lockMode: "table",
        verbosity: 2,
        schema: "app",
        prefix: "p",
      },
    });
    expect(url()).toMatchObject({ password: "p", hosts: [{ host: "db" }], database: "shop" });
    expect([settings.backendModule("x")?.specifier, warnings]).toEqual(["./x.ts", []]);
  });

  test.each([
    ['a # first\n  "my b" # second\n  c', ["a", "my b", "c"]],
    ['"a c"', ["a", "c"]],
    ["a #old", ["a", "#old"]],
  ])("sources = %j", async (written, sources) => {
    const folders = { "a/.keep": "", "c/.keep": "", "#old/.keep": "" };
    expect((await ini(`sources = ${written}`, folders)).settings.sources).toEqual(sources);
  });

  test.each([
    ["database = mysql://u:a ; b@h/d # ours", "a ; b"],
    ["database = mysql://u:a;b'@h/d ; it's ours", "a;b'"],
    ["database = host=h password='a # b' dbname=d # ours", "a # b"],
    ['secret = "a ;b"\ndatabase = mysql://u:%(secret)s@h/d', '"a ;b"'],
    ["secret = a # b\ndatabase = host=h password='%(secret)s'", "a # b"],
    ["login = u:a ; b\ndatabase = mysql://%(login)s@h/d", "a ; b"],
  ])("keeps the password of %j", async (text, password) => {
    expect((await ini(text)).url().password).toBe(password);
  });

  test.each([
    [
      "on_connect = SET a = '# b'; SELECT 5 # 3 ; SET c = 1 # ours",
      { onConnect: "SET a = '# b'; SELECT 5 # 3 ; SET c = 1" },
    ],
    ['on_connect = "SET a = 1"', { onConnect: "SET a = 1" }],
    ['editor = "code --wait" # ours', { editor: "code --wait" }],
    ['editor = "/opt/my editor/run"', { editor: '"/opt/my editor/run"' }],
    ["prefix = a\u2028b", { prefix: "a\u2028b" }],
  ])("%j keeps what is its own", async (text, expected) => {
    const { settings } = await ini(text);
    expect({ ...settings, editor: settings.editor() }).toMatchObject(expected);
  });

  test("names the SQLite file that has a comment in its name, if there is one", async () => {
    const { root, url } = await ini("database = sqlite:///a ; b.db", { "a ; b.db": "" });
    expect(url().database).toBe(join(root, "a ; b.db"));
  });

  test("names the SQLite file that yoyo made, whose name ends in the spaces before the comment", async () => {
    const { root, url } = await ini("database = sqlite:///a.db  # ours", { "a.db  ": "" });
    expect(url().database).toBe(join(root, "a.db  "));
  });

  test("names the history table that has quotes in its name, if there is one", async () => {
    const old = await project(tableMigration("a"), createDatabase.sqlite, 'migration_table = "h"');
    await apply({ ...old.options, migrationTable: '"h"' });
    expect(idsOf(await apply(old.options))).toEqual([]);
    const fresh = await project(tableMigration("a"), createDatabase.sqlite, 'migration_table = "h"');
    await apply(fresh.options);
    expect([await old.db.tables(), await fresh.db.tables()]).toEqual([
      ['"h"', "t_a"],
      ["h", "t_a"],
    ]);
  });
});

describe("an env", () => {
  const FILES = {
    ".env": `HOST=dev\nNAME=shop\nDATABASE_URL=mysql://\${HOST}/\${NAME}`,
    ".env.host": "HOST=test",
    ".env.url": `DATABASE_URL=\${DATABASE_URL}_test`,
  };

  test.each([
    ["host", undefined, "test shop", 0],
    ["url", undefined, "dev shop_test", 0],
    ["url", "mysql://dev/shop", "dev shop_test", 0],
    ["url", "mysql://set/already", "set already", 1],
  ])("%s, with DATABASE_URL set to %s, leads to %s", async (env, variable, expected, warned) => {
    vi.stubEnv("DATABASE_URL", variable);
    vi.stubEnv("HOST", undefined);
    vi.stubEnv("NAME", undefined);
    onTestFinished(() => void vi.unstubAllEnvs());
    const { url, warnings } = await read(FILES, { env });
    expect([`${url().hosts[0].host} ${url().database}`, warnings.length]).toEqual([expected, warned]);
  });

  test("without its file does not fall back on .env", async () => {
    await expect(read(FILES, { env: "tset" })).rejects.toThrow("There is no file .env.tset");
    await expect(read(FILES, { env: ".env.host" })).rejects.toThrow("must be a name");
    await expect(read(FILES, { env: "" })).rejects.toThrow("must be a name");
    await expect(read(FILES, { env: "url", dotenv: false })).rejects.toThrow("forbids");
  });

  test("reaches the command, the migrations' code and the commands that are suggested", async () => {
    const db = await createDatabase.sqlite();
    const root = folderWith({
      ".env": "DATABASE_URL=file:dev.db\nA=a\nB=a",
      ".env.test": `DATABASE_URL=${db.url}\nB=b`,
    });
    write(root, {
      "m/1.mjs": 'export const apply = "CREATE TABLE " + process.env.A + process.env.B + " (i INT)";',
      "m/2.sql": "oops",
    });
    const { stderr } = await run(["apply", "--env", "test", "m"], root);
    expect(await db.tables()).toEqual(["ab"]);
    expect(stderr).toContain("migrate apply m --env test");
  });
});
