import { readFileSync } from "node:fs";
import { transformSync } from "esbuild";

/** The code under each heading that names a driver, an ORM or a test runner. */
export const SNIPPETS = Object.fromEntries(
  ["your-stack", "testing"]
    .map((name) => readFileSync(new URL(`../../docs/guides/${name}.md`, import.meta.url), "utf8"))
    .flatMap((page) => page.split(/^### /m).slice(1))
    .map((section) => [section.split("\n", 1)[0], /^```[jt]s\n(.*?)^```$/ms.exec(section)?.[1] ?? ""]),
);

export const asJavaScript = (name: string) => transformSync(SNIPPETS[name], { loader: "ts" }).code;

/** A project for the snippets. After its migrations, the table `users` has one row, whose name is zoë. */
export const SNIPPET_PROJECT = {
  "package.json": '{ "type": "module" }',
  "migrations/1.users.sql": "CREATE TABLE users (name VARCHAR(20));",
  "migrations/2.first.ts": `import type { Db } from "slinky-migrate";
    export async function apply(db: Db) {
      const [row] = await db.query<{ first_name: string }>("SELECT 'zoë' AS first_name");
      await db.sql\`INSERT INTO users VALUES (\${row?.first_name})\`;
    }`,
};
