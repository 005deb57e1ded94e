import { join } from "node:path";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { parseUrl } from "../../src/config/database-url.js";
import { resolveSettings } from "../../src/config/settings.js";
import "../support/engines.js";
import { folderWith } from "../support/files.js";

async function read(files, options = {}, environment = {}) {
  for (const [name, value] of Object.entries(environment)) vi.stubEnv(name, value as string);
  onTestFinished(() => void vi.unstubAllEnvs());
  const root = folderWith({ "deep/down/.keep": "", ...files });
  const warnings = [];
  const settings = await resolveSettings({ ...options, cwd: join(root, options.cwd ?? "") }, ({ message }) =>
    warnings.push(message),
  );
  return { root, settings, warnings, url: () => settings.target().url };
}

const ini = (text: string) => ({ "yoyo.ini": `[DEFAULT]\n${text}\n` });

describe("yoyo.ini", () => {
  test("is found in an ancestor, and its relative paths still work from there", async () => {
    const { root, settings, url } = await read(
      { ...ini("sources = m\ndatabase = sqlite:///a.db"), "m/.keep": "" },
      { cwd: "deep/down" },
    );
    expect([settings.root, url().database]).toEqual([root, join(root, "a.db")]);
  });

  test("has yoyo's settings, with continuation lines and either separator", async () => {
    const { root, settings } = await read(
      ini(
        "sources = %(here)s/a\n  b\n\n  # c\n  d\nVerbosity: 2\nbatch_mode = on\nprefix = true\nmigration_table = h\neditor = vi -c ';' {}",
      ),
    );
    expect(settings).toMatchObject({
      sources: [`${root}/a`, "b", "d"],
      verbosity: 2,
      batch: true,
      prefix: "true",
      migrationTable: "h",
    });
    expect(settings.editor()).toBe("vi -c ';' {}");
  });

  test("takes variables from the environment in any case, and leaves their text alone", async () => {
    const { url } = await read(
      ini("database = mysql://u:%(db_pass)s;%%21@%(DB_HOST)s/d"),
      {},
      { DB_PASS: "a%(b)s", db_host: "h" },
    );
    expect(url()).toMatchObject({ password: "a%(b)s;!", hosts: [{ host: "h" }] });
  });

  test("inherits under its own settings, and includes over them", async () => {
    const { settings } = await read({
      ...ini("%inherit = base/a.ini ?absent.ini\n%include = local.ini\nprefix = own\nmigration_table = own"),
      "base/a.ini": "[DEFAULT]\nsources = %(here)s/m\nprefix = base\n",
      "local.ini": "[DEFAULT]\nmigration_table = local\n",
    });
    expect(settings).toMatchObject({
      sources: [expect.stringMatching(/base\/m$/)],
      prefix: "own",
      migrationTable: "local",
    });
  });

  test.each([
    ["%include = yoyo.ini", /is circular/],
    ["%inherit = absent.ini", /absent\.ini does not exist/],
    ["sources = %(nowhere)s", /sources needs nowhere/],
    ["a = %(a)s\nsources = %(a)s", /refers to itself/],
    ["just words", /yoyo\.ini:2: expected/],
    ["lock_timeout = soon", /lock_timeout must be a time/],
    ["lock_mode = tabel", /lock_mode must be one of/],
  ])("refuses %j", async (text, message) => {
    await expect(read(ini(text))).rejects.toMatchObject({
      code: "BAD_CONFIG",
      message: expect.stringMatching(message),
    });
  });

  test("refuses includes past the limit of depth", async () => {
    const chain = Array.from({ length: 40 }, (_, n) => [`${n}.ini`, `[DEFAULT]\n%include = ?${n + 1}.ini\n`]);
    await expect(read({ ...ini("%include = 0.ini"), ...Object.fromEntries(chain) })).rejects.toMatchObject({
      code: "LIMIT_EXCEEDED",
    });
  });

  test.each(["migration_table = h # ours", 'migration_table = "h"'])(
    "points out that %s is all value",
    async (line) => {
      expect((await read(ini(line))).warnings).toEqual([
        expect.stringMatching(/migration_table has .* part of the value/),
      ]);
    },
  );

  test("points out a misspelt setting", async () => {
    expect((await read(ini("lock_timout = 5"))).warnings).toEqual([
      expect.stringContaining('Did you mean "lock_timeout"'),
    ]);
  });
});

test.each([
  ["a byte-order mark", (text) => `\uFEFF${text}`],
  ["CRLF", (text) => text.replaceAll("\n", "\r\n")],
  ["UTF-16", (text) => Buffer.from(`\uFEFF${text}`, "utf16le")],
])("yoyo.ini and .env read the same with %s", async (_, save) => {
  const { url } = await read({
    "yoyo.ini": save("[DEFAULT]\ndatabase = mysql://u:%(P)s@h/d\n"),
    ".env": save("P=é\nQ=1\n"),
  });
  expect(url()).toMatchObject({ password: "é", database: "d" });
});

test("an option wins over the config, the config over the environment, and that over .env", async () => {
  const dotenv = { ".env": "DATABASE_URL=mysql://h/dotenv" };
  const config = { ...dotenv, ...ini("database = mysql://h/config") };
  expect((await read(dotenv)).url().database).toBe("dotenv");
  expect((await read(dotenv, { dotenv: false })).url).toThrow(/No database is given/);
  expect((await read(dotenv, {}, { DATABASE_URL: "mysql://h/environment" })).url().database).toBe("environment");
  expect((await read(config)).url().database).toBe("config");
  expect((await read(config, { config: false })).url().database).toBe("environment");
  expect((await read(config, { database: "mysql://h/option" })).url().database).toBe("option");
});

test.each([ini("database = %(STAGING)s"), { "pyproject.toml": "[tool.pogo]\ndatabase_config = '{STAGING}'" }])(
  "an empty variable does not send a run to DATABASE_URL (%#)",
  async (files) => {
    const { url } = await read(files, {}, { STAGING: "", DATABASE_URL: "mysql://h/production" });
    expect(url).toThrow("the variable that names the database is empty");
  },
);

test("pogo's pyproject.toml is read", async () => {
  const { root, settings, url } = await read({
    "pyproject.toml": "[tool.pogo]\nmigrations = './db'\ndatabase_config = 'postgres://u:{PASS}@h/d'\nschema = 'api'\n",
    ".env": "PASS='a b'",
  });
  expect([settings.sources, settings.schema, url().password]).toEqual([[join(root, "db")], "api", "a b"]);
});

describe("URLs", () => {
  test.each([
    ["sqlite:///a/b.db", { scheme: "sqlite", database: "a/b.db" }],
    ["sqlite:////a/b.db", { database: "/a/b.db" }],
    [":memory:", { scheme: "sqlite", database: ":memory:" }],
    ["postgresql+psycopg://u@/d?host=/run/pg&schema=s", { hosts: [], parameters: { host: "/run/pg", schema: "s" } }],
    ["postgres://[::1]:5433,b/d", { hosts: [{ host: "::1", port: 5433 }, { host: "b" }] }],
    ["mysql://u:%3F%23%2F%25%2B%40%3B@h/d", { password: "?#/%+@;" }],
    ["mysql://u:a+b@c;%zz@h/d", { password: "a+b@c;%zz" }],
  ])("%s", (text, parts) => expect(parseUrl(text)).toMatchObject(parts));

  test.each(["CANARY?x", "CANARY#x", "CANARY/x", "12/CANARY", "12?CANARY"])(
    "the raw password %s is told to be encoded",
    (password) => {
      expect(() => parseUrl(`postgres://u:${password}@h/d`)).toThrow(/^(?!.*CANARY).*percent-encode/);
    },
  );
});
