import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { available, createDatabase, type EngineName } from "../support/engines.js";
import { folderWith, write } from "../support/files.js";
import { CHECKOUT, install, link, runIn } from "../support/installed.js";
import { commandOf, RUNTIMES, type Runtime } from "../support/runtimes.js";
import { asJavaScript, SNIPPET_PROJECT, SNIPPETS } from "../support/snippets.js";

const PACKAGES = [
  ...["pg", "@electric-sql/pglite", "better-sqlite3", "@libsql/client", "drizzle-orm", "knex", "kysely", "sequelize"],
  ...["typeorm", "vitest", "@types/node", "@types/pg", "@types/better-sqlite3"],
];

/** "file" is a snippet that names its own database. Without a runtime, a snippet runs on this Node. */
const APPLICATIONS: [string, EngineName | "file", Runtime?][] = [
  ["pg", "postgres"],
  ["pg", "postgres", "bun"],
  ["postgres.js", "postgres", "deno"],
  ["PGlite", "file"],
  ["mysql2", "mysql"],
  ["better-sqlite3", "file"],
  ["node:sqlite", "file", "node22"],
  ["bun:sqlite", "file", "bun"],
  ["libSQL", "file"],
  ["Drizzle", "postgres"],
  ["Knex", "postgres"],
  ["Kysely", "postgres"],
  ["Sequelize", "mysql"],
  ["TypeORM", "postgres"],
];
const OTHERS = ["Prisma", "Vitest", "node:test", "bun:test", "Jest"];

function projectWith(files: Record<string, string>) {
  const root = folderWith({ ...SNIPPET_PROJECT, ...files });
  install(root);
  link(root, ...PACKAGES);
  return root;
}

test("every snippet of the two pages is run here", () => {
  expect(Object.keys(SNIPPETS).sort()).toEqual([...new Set(APPLICATIONS.map(([name]) => name)), ...OTHERS].sort());
});

for (const [name, engine, runtime] of APPLICATIONS) {
  const isMissing = (runtime && !available.runtimes[runtime]) || (engine !== "file" && !available[engine]);
  test.skipIf(isMissing)(`the snippet for ${name} migrates and queries, on ${runtime ?? "node"}`, async () => {
    const db = engine === "file" ? undefined : await createDatabase[engine]();
    const root = projectWith({ "app.js": asJavaScript(name) });
    const command = [...(runtime ? commandOf(runtime) : [process.execPath]), "app.js"];
    const { code, stdout, stderr } = await runIn(root, command, db ? { DATABASE_URL: db.url } : {});
    expect([code, stdout], stderr).toEqual([0, expect.stringContaining("zoë")]);
    if (db) expect(await db.applied()).toEqual(["1.users", "2.first"]);
  });
}

describe.skipIf(!available.postgres)("on PostgreSQL", () => {
  test("the snippet for Prisma takes Prisma's URL", async () => {
    const db = await createDatabase.postgres();
    const DATABASE_URL = `${db.url}?schema=public&connection_limit=5&pool_timeout=2`;
    const ended = await runIn(projectWith({ "app.js": asJavaScript("Prisma") }), [process.execPath, "app.js"], {
      DATABASE_URL,
    });
    expect([ended.stderr, await db.column("SELECT name FROM users")]).toEqual(["", ["zoë"]]);
  });

  /** The runner must report one passed test, and the database that the URL names must stay empty. */
  async function expectPass(root: string, command: string[], passed: RegExp) {
    const db = await createDatabase.postgres();
    const { code, stdout, stderr } = await runIn(root, command, { DATABASE_URL: db.url, NO_COLOR: "1" });
    expect([code, stdout + stderr, await db.allTables()]).toEqual([0, expect.stringMatching(passed), []]);
  }

  test("the snippet for Vitest passes", () =>
    expectPass(
      projectWith({ "a.test.ts": SNIPPETS.Vitest }),
      [process.execPath, "node_modules/vitest/vitest.mjs", "run"],
      /Tests +1 passed/,
    ));

  test("the snippet for node:test passes", () =>
    expectPass(projectWith({ "a.test.js": asJavaScript("node:test") }), [process.execPath, "--test"], /pass 1\b/));

  test.skipIf(!available.runtimes.deno)("the snippet for node:test passes on Deno", () => {
    const command = commandOf("deno").map((word) => (word === "run" ? "test" : word));
    return expectPass(projectWith({ "a.test.js": asJavaScript("node:test") }), command, /1 passed/);
  });

  test.skipIf(!available.runtimes.bun)("the snippet for bun:test passes", () =>
    expectPass(projectWith({ "a.test.ts": SNIPPETS["bun:test"] }), [RUNTIMES.bun, "test"], /\b1 pass/),
  );

  test.skipIf(!available.runtimes.jest)("the snippet for Jest passes", () => {
    const root = projectWith({
      "database-environment.mjs": SNIPPETS.Jest,
      "jest.config.json":
        '{ "testEnvironment": "./database-environment.mjs", "testMatch": ["**/*.cjs"], "transform": {} }',
      "a.test.cjs": `test("the first user exists", async () => {
        const pool = new (require("pg").Pool)({ connectionString: process.env.DATABASE_URL });
        expect((await pool.query("SELECT name FROM users")).rowCount).toBe(1);
        await pool.end();
      }, 60_000);`,
    });
    symlinkSync(join(RUNTIMES.jest, "../jest-environment-node"), join(root, "node_modules/jest-environment-node"));
    return expectPass(root, [process.execPath, join(RUNTIMES.jest, "bin/jest.js")], /Tests: +1 passed/);
  });
});

test("the snippets compile under the strictest settings, and the type of database refuses other objects", async () => {
  // The types of Bun and of Node 22 are not installed.
  const typed = Object.keys(SNIPPETS).filter((name) => !/^(bun:|node:sqlite|Jest)/.test(name));
  const root = projectWith(Object.fromEntries(typed.map((name, index) => [`snippet${index}.ts`, SNIPPETS[name]])));
  const strictest = { strict: true, exactOptionalPropertyTypes: true, noUncheckedIndexedAccess: true };
  const compilerOptions = { ...strictest, module: "nodenext", noEmit: true, skipLibCheck: true, types: ["node"] };
  write(root, {
    "tsconfig.json": JSON.stringify({ compilerOptions }),
    "handles.ts": `import type { NodePgDatabase } from "drizzle-orm/node-postgres";
      import type { Kysely } from "kysely";
      import type mysql from "mysql2";
      import type promised from "mysql2/promise";
      import type pg from "pg";
      import type { ReservedSql, Sql } from "postgres";
      import type { Options } from "slinky-migrate";
      type Accepted<T extends Options["database"]> = T;
      export type All = Accepted<
        URL | Sql<{ bigint: bigint }> | ReservedSql | pg.Client | pg.PoolClient | NodePgDatabase | mysql.Pool
        | mysql.Connection | mysql.PoolConnection | promised.Connection | promised.PoolConnection
      >;
      export type Untyped = [Accepted<string | object>, Accepted<Record<string, unknown>>];
      // @ts-expect-error
      export type A = Accepted<Kysely<object>>;
      // @ts-expect-error
      export type B = Accepted<Promise<pg.Pool>>;
      // @ts-expect-error
      export type C = Accepted<pg.PoolConfig>;`,
    "options.ts": `import type * as library from "slinky-migrate";
      import type * as testing from "slinky-migrate/testing";
      type Functions = Omit<typeof library & typeof testing, "registerBackend" | "contractCases">;
      type OptionalKeys<T> = { [K in keyof T]-?: object extends Pick<T, K> ? K : never }[keyof T];
      type Strict<T> = { [K in OptionalKeys<T>]: { [_ in K]: undefined } extends Pick<T, K> ? never : K }[OptionalKeys<T>];
      type StrictIn<F> = F extends (options: infer T, ...rest: never[]) => Promise<unknown> ? Strict<NonNullable<T>> : never;
      // The compiler's error names each option that does not take undefined. Two options decide whether a call is a fleet's.
      export const none: never = null as unknown as Exclude<StrictIn<Functions[keyof Functions]>, "schemas" | "databases">;`,
  });
  expect(await runIn(root, [join(CHECKOUT, "node_modules/.bin/tsc"), "--noErrorTruncation"])).toMatchObject({
    code: 0,
    stdout: "",
  });
});
