import { execFileSync } from "node:child_process";
import { existsSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { apply, importProject, init } from "../../../src/index.js";
import { run } from "../../support/cli.js";
import { type Files, folderWith, write } from "../../support/files.js";

const LINE = "*-migrate-lock";
const database = "sqlite:///app.db";
const ignoreFile = (folder: string) => join(folder, ".gitignore");
const bytesOf = (folder: string) => readFileSync(ignoreFile(folder), "latin1");

function repository(files: Files) {
  const root = folderWith(files);
  execFileSync("git", ["init", "--quiet"], { cwd: root });
  return root;
}

/** The files that `git add .` would take. */
function untracked(cwd: string) {
  const args = ["ls-files", "--others", "--exclude-per-directory=.gitignore"];
  return execFileSync("git", args, { cwd, encoding: "utf8" }).trim().split("\n");
}

describe("SQLite's lock file", () => {
  test.each([
    ["no file", undefined, `${LINE}\n`],
    ["an empty file", "", `${LINE}\n`],
    ["other lines", "b\na\n\n", `${LINE}\n`],
    ["no last newline", "b\na", `\n${LINE}\n`],
    ["CRLF", "b\r\na\r\n", `${LINE}\r\n`],
    ["CRLF and no last newline", "b\r\na", `\r\n${LINE}\r\n`],
    ["Latin-1", "# caf\xe9\n", `${LINE}\n`],
    ["the line in a comment", `# ${LINE}\n`, `${LINE}\n`],
    ["a line for the database alone", "*.db\n", `${LINE}\n`],
    ["a line in another case", "*-MIGRATE-LOCK\n", `${LINE}\n`],
    ["a line that is taken back", `${LINE}\n!app.*\n`, `${LINE}\n`],
    ["the line", `a\r\n${LINE}\r\nb`, ""],
    ["the line after a byte-order mark", `\xef\xbb\xbf${LINE}\n`, ""],
    ["a wider line", "/app.db*\n", ""],
  ])("stays out of git, given a .gitignore with %s", async (_, before, added) => {
    const cwd = repository(before === undefined ? {} : { ".gitignore": Buffer.from(before, "latin1") });
    const { gitignore } = await init({ cwd, database });
    expect(bytesOf(cwd)).toBe((before ?? "") + added);
    expect(gitignore).toEqual(added ? { path: ignoreFile(cwd), line: LINE } : undefined);
    write(cwd, { "app.db-migrate-lock": "" });
    expect(untracked(cwd)).not.toContain("app.db-migrate-lock");
  });

  test("is all that git does not see after a run", async () => {
    const cwd = repository({ "migrations/a.sql": "CREATE TABLE a (i INT);" });
    await init({ cwd, database });
    await apply({ cwd });
    expect(existsSync(join(cwd, "app.db-migrate-lock"))).toBe(true);
    expect(untracked(cwd)).toEqual([".gitignore", "app.db", "migrations/a.sql", "yoyo.ini"]);
  });

  test.each([
    [true, {}, {}],
    [true, { databaseEnvKey: "NOT_SET" }, {}],
    [true, { databaseEnvKey: "sqlite:///{NOT_SET}.db" }, {}],
    [true, { database: "file:data/app.db", config: "db/yoyo.ini" }, {}],
    [true, {}, { ".env": "DATABASE_URL=file:app.db" }],
    [false, {}, { ".env": "DATABASE_URL=mysql://127.0.0.1/app" }],
    [false, { database: "postgresql://127.0.0.1/app" }, {}],
    [false, { databaseEnvKey: "postgresql://{NOT_SET}/app" }, {}],
    [false, { database: ":memory:" }, {}],
    [false, { database: "sqlite:///../outside.db" }, {}],
    [false, { database: "sqlite:///data/app.db" }, { "data/.gitignore": "*" }],
  ])("needs a line: %s, with the options %j and the files %j", async (isNeeded, options, files) => {
    const cwd = folderWith(files);
    expect("gitignore" in (await init({ cwd, ...options }))).toBe(isNeeded);
    expect(existsSync(ignoreFile(cwd))).toBe(isNeeded);
  });

  test("in a package of a larger repository, is ignored where the database lies", async () => {
    const root = repository({ ".gitignore": "var/\n", "a/.keep": "", "b/.keep": "" });
    expect((await init({ cwd: join(root, "a"), database: "sqlite:///var/app.db" })).gitignore).toBeUndefined();
    await init({ cwd: join(root, "b"), database: "sqlite:///../shared.db" });
    expect(bytesOf(root)).toBe(`var/\n${LINE}\n`);
  });

  test("is only reported where git would not read the line", async () => {
    const utf16 = Buffer.from("\uFEFFa\r\n", "utf16le");
    const [saved, linked] = [folderWith({ ".gitignore": utf16 }), folderWith({ other: "a\n" })];
    symlinkSync("other", ignoreFile(linked));
    const { code, stdout, stderr } = await run(["init"], saved);
    expect([code, stdout.includes("Added"), stderr]).toEqual([0, false, expect.stringContaining("UTF-16")]);
    expect((await init({ cwd: linked })).gitignore?.obstacle).toContain("ordinary file");
    expect([bytesOf(saved), bytesOf(linked)]).toEqual([utf16.toString("latin1"), "a\n"]);
  });

  test("is ignored by import too, which writes no password that git would see", async () => {
    const project = { "db/migrations/1_a.sql": "-- migrate:up\nSELECT 1;\n-- migrate:down\n" };
    const cwd = folderWith({ ...project, ".gitignore": "a\r\n" });
    await importProject({ cwd, database });
    expect(bytesOf(cwd)).toBe(`a\r\nyoyo.local.ini\r\n${LINE}\r\n`);

    const unreadable = folderWith({ ...project, ".gitignore": Buffer.from("\uFEFFa", "utf16le") });
    await expect(importProject({ cwd: unreadable, database })).rejects.toThrow("UTF-16");
    expect(existsSync(join(unreadable, "yoyo.local.ini"))).toBe(false);
  });
});

test("init says why its file is called yoyo.ini, and suggests a command that finds a file of another name", async () => {
  const [usual, other] = [folderWith({}), folderWith({})];
  const { stdout } = await run(["init", "--database", database], usual);
  expect(stdout).toMatch(/named after yoyo, a migration tool for Python.*\nAdded \*-migrate-lock to \.gitignore/);
  expect(readFileSync(join(usual, "yoyo.ini"), "utf8")).toMatch(/^# .* come from yoyo/);
  const renamed = await run(["init", "--config", "my db.ini"], other);
  expect(renamed.stdout).not.toContain("yoyo");
  expect(renamed.stdout).toMatch(/migrate new -m "Create the first table" --config 'my db\.ini'\n$/);
});

test("init warns against committing a config that holds a password", async () => {
  const { stdout, stderr } = await run(["init", "--database", "postgres://u:hunter2@db.invalid/d"], folderWith({}));
  expect(stderr).toContain("yoyo.ini holds a password, so do not commit");
  expect(stdout + stderr).not.toContain("hunter2");
  for (const [options, hasPassword] of [
    [{ database: "host=db.invalid password=x" }, true],
    [{ databaseEnvKey: "mysql://u:x@{HOST}/d" }, true],
    [{ databaseEnvKey: "mysql://u:{PASSWORD}@db.invalid/d" }, undefined],
    [{ database: "postgres://u@db.invalid/d" }, undefined],
  ] as const)
    expect((await init({ cwd: folderWith({}), ...options })).hasPassword).toBe(hasPassword);
});
