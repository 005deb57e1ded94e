import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { resolveSettings } from "../../src/config/settings.js";
import type { MigrateEvent } from "../../src/index.js";
import { type Files, folderWith } from "../support/files.js";
import { failure } from "../support/project.js";

async function read(files: Files, options = {}) {
  const cwd = folderWith(files);
  const warnings: string[] = [];
  const emit = (event: MigrateEvent) => void (event.type === "warning" && warnings.push(event.message));
  return { cwd, warnings, settings: await resolveSettings({ cwd, ...options }, emit) };
}

const HEAD = "pum:\n  module: town\n";

describe(".pum.yaml", () => {
  test("every key is read, and Python dependencies are reported", async () => {
    const { cwd, settings, warnings } = await read({
      ".pum.yaml": `${HEAD}  migration_table_schema: sys
  minimum_version: 10.0.0
changelogs_directory: deltas
parameters:
  - { name: SRID, type: integer, default: "2056", values: [2056, 4326] }
  - { name: lang, default: no, app_only: yes }
migration_hooks:
  pre: [{ code: DROP VIEW v }]
  post: [{ file: app/v.sql }]
roles:
  - { name: viewer, permissions: [{ type: read, schemas: [a] }] }
  - { name: editor, inherit: viewer }
demo_data: [{ name: one, file: a.sql }, { name: two, files: [a.sql, b.sql] }]
uninstall: [{ code: DROP SCHEMA a }]
dependencies: [{ name: pirogue, minimum_version: 3.0.0 }]`,
    });
    expect(settings).toMatchObject({
      pum: { name: "town", schema: "sys" },
      sources: [join(cwd, "deltas")],
      declaredParameters: [
        { name: "SRID", type: "integer", default: 2056, values: [2056, 4326], appOnly: false },
        { name: "lang", type: "text", default: "no", appOnly: true },
      ],
      application: { drop: [{ code: "DROP VIEW v" }], create: [{ file: join(cwd, "app/v.sql") }] },
      roles: [
        { name: "viewer", permissions: [{ type: "read", schemas: ["a"] }] },
        { name: "editor", inherit: "viewer" },
      ],
      demoDataSets: [{ files: [join(cwd, "a.sql")] }, { files: [join(cwd, "a.sql"), join(cwd, "b.sql")] }],
      uninstallHooks: [{ code: "DROP SCHEMA a" }],
    });
    expect(warnings).toEqual([
      expect.stringContaining("pum.minimum_version is 10.0.0"),
      expect.stringContaining("ignored: pirogue"),
    ]);
  });

  test.each([
    ["", "pum is missing."],
    ["pum: {}", "pum.module is missing."],
    [`${HEAD}paramters: []`, 'paramters is not a known key. Did you mean "parameters"?'],
    [`${HEAD}parameters: 3`, "parameters must be a list."],
    [`${HEAD}parameters: [SRID]`, "parameters[0] must be a mapping. Its possible keys are name, type"],
    [`${HEAD}parameters: [{name: a, type: float}]`, "parameters[0].type must be one of boolean"],
    [`${HEAD}parameters: [{name: a, type: integer, default: x}]`, "parameters[0].default must be a whole number"],
    [`${HEAD}parameters: [{name: a, default: x, values: [y]}]`, 'parameters[0].default must be one of "y", not "x".'],
    [`${HEAD}parameters: [{name: a}, {name: a}]`, 'parameters[1].name is "a", which an earlier entry already uses.'],
    [`${HEAD}application: {drop: [{file: a, code: b}]}`, "application.drop[0] must have either file or code."],
    [`${HEAD}migration_hooks: {after: []}`, "migration_hooks.after is not a known key."],
    [`${HEAD}roles: [{name: a, inherit: b}]`, 'roles[0].inherit is "b", which is not one of the roles.'],
    [
      `${HEAD}roles: [{name: a, inherit: b}, {name: b, inherit: a}]`,
      "roles[0].inherit leads back to a, so the role would inherit from itself.",
    ],
    [
      `${HEAD}roles: [{name: a, permissions: [{type: all}]}]`,
      "roles[0].permissions[0].type must be one of read, write",
    ],
    [`${HEAD}demo_data: [{name: a}]`, "demo_data[0] must have either file or files."],
    [`${HEAD}roles: []\nroles: []`, ".pum.yaml:4: Map keys must be unique"],
    ["pum:\n  module:\u00a0town\n  minimum_version: 1", ".pum.yaml:2: this line has a no-break space"],
    [`${HEAD}\u00a0 minimum_version: 1`, ".pum.yaml:3: this line has a no-break space"],
  ])("an error names the key: %j", async (text, message) => {
    expect(await failure(read({ ".pum.yaml": text }))).toMatchObject({
      code: "BAD_CONFIG",
      message: expect.stringContaining(message),
    });
  });
});

describe("other projects", () => {
  test("yoyo.ini has a section for each of a module's parts", async () => {
    const { cwd, settings } = await read({
      "yoyo.ini": `[DEFAULT]
single_transaction = on
[parameter SRID]
type = integer
default = 2056
values = 2056, 4326
[application]
drop = DROP VIEW IF EXISTS a;
  DROP VIEW IF EXISTS b;
create = app/a.sql
  %(here)s/app/b.ts
[role editor]
read = a
write = b "c d"
[demo_data small]
files = small.sql`,
    });
    expect(settings).toMatchObject({
      singleTransaction: true,
      declaredParameters: [{ name: "SRID", default: 2056, values: [2056, 4326] }],
      application: {
        drop: [{ code: "DROP VIEW IF EXISTS a;\nDROP VIEW IF EXISTS b;" }],
        create: [{ file: join(cwd, "app/a.sql") }, { file: join(cwd, "app/b.ts") }],
      },
      roles: [
        {
          name: "editor",
          permissions: [
            { type: "read", schemas: ["a"] },
            { type: "write", schemas: ["b", "c d"] },
          ],
        },
      ],
      demoDataSets: [{ name: "small", files: [join(cwd, "small.sql")] }],
    });
  });

  test("an error names the section and key, or the option", async () => {
    const inIni = await failure(read({ "yoyo.ini": "[parameter a]\n[parameter b]\ntype = boolean\ndefault = maybe" }));
    expect(inIni.message).toContain('[parameter b] default must be true or false, not "maybe".');
    expect((await failure(read({ "yoyo.ini": "[role a]\nraed = b" }))).message).toContain(
      "[role a] raed is not a known key.",
    );
    const inOptions = await failure(read({}, { declaredParameters: [{ name: "a", appOnly: "perhaps" }] }));
    expect(inOptions.message).toBe("The option declaredParameters[0].appOnly must be true or false.");
  });
});
