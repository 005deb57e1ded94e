import { describe, expect, test } from "vitest";
import { graph } from "../../src/index.js";
import { type Files, folderWith } from "../support/files.js";
import { failure } from "../support/project.js";

const HEAD = "pum:\n  module: town\n";

describe("layouts", () => {
  const idsIn = async (files: Files, sources?: string[]) =>
    (await graph({ cwd: folderWith(files), sources })).migrations.map(({ id }) => id);
  const empty = (...names: string[]) => Object.fromEntries(names.map((name) => [name, ""]));

  test("changelogs are in version order, and then by name", async () => {
    const files = empty(
      "changelogs/1.10.0/b.sql",
      "changelogs/1.10.0/a.sql",
      "changelogs/1.9/z.sql",
      "changelogs/1.9/notes.py",
      "changelogs/2.0.0/APP_ONLY_RELEASE",
    );
    const expected = ["1.9/z", "1.10.0/a", "1.10.0/b", "2.0.0/APP_ONLY_RELEASE"];
    expect(await idsIn({ ...files, ".pum.yaml": HEAD })).toEqual(expected);
    expect(await idsIn(files, ["changelogs"])).toEqual(expected);
  });

  test.each([
    [["1.0/readme.txt"], "has no SQL files"],
    [["1.0/a.sql", "1.0/APP_ONLY_RELEASE"], "has both APP_ONLY_RELEASE and migrations"],
    [["next/a.sql"], "must be a version"],
    [["1.0/a.sql", "1.0.0/b.sql"], "two folders for version"],
  ])("changelogs %j are refused", async (names, message) => {
    const files = { ...empty(...names.map((name) => `changelogs/${name}`)), ".pum.yaml": HEAD };
    expect((await failure(idsIn(files))).message).toContain(message);
  });

  test("deltas go by folder, version, stage and name, with code before SQL", async () => {
    const files = empty(
      "a/delta_1.10.0_x.sql",
      "a/delta_1.2.0_b.sql",
      "a/delta_1.2.0_b.py",
      "a/delta_1.2.0_a.post.sql",
      "a/delta_1.2.0_z.pre.sql",
      "a/pre-all.sql",
      "b/delta_1.0.0.sql",
    );
    expect(await idsIn(files, ["a", "b"])).toEqual([
      "delta_1.2.0_z.pre",
      "delta_1.2.0_b.code",
      "delta_1.2.0_b",
      "delta_1.2.0_a.post",
      "delta_1.10.0_x",
      "delta_1.0.0",
    ]);
  });
});
