import { expect, test } from "vitest";
import { createDatabase } from "../../support/engines.js";
import { folderWith } from "../../support/files.js";
import { install, link, runIn } from "../../support/installed.js";

/** The application writes before and after a run by URL, and then dies without closing the file. */
async function runBeside(driver: string) {
  const db = await createDatabase.sqlite();
  const root = folderWith({
    "app.mjs": `import Database from "${driver}";
      import { apply } from "slinky-migrate";
      const own = new Database(${JSON.stringify(db.name)});
      own.exec("PRAGMA journal_mode = WAL; CREATE TABLE orders (i INT); INSERT INTO orders VALUES (1)");
      const options = { database: ${JSON.stringify(db.url)}, migrations: [{ id: "a", apply: "CREATE TABLE t (i INT)" }] };
      for (const _ of [1, 2]) await apply(options).catch((error) => console.log(error.message));
      own.exec("INSERT INTO orders VALUES (2)");
      process.stdout.write("", () => process.kill(process.pid, "SIGKILL"));`,
  });
  install(root);
  link(root, "better-sqlite3", "libsql");
  const { stdout } = await runIn(root, [process.execPath, "app.mjs"]);
  return { stdout, orders: await db.column("SELECT i FROM orders"), applied: await db.applied() };
}

test.skipIf(process.platform !== "linux")(
  "a URL is refused while another driver has the file in WAL mode",
  async () => {
    expect(await runBeside("libsql")).toEqual({
      stdout: expect.stringMatching(/^(This process has .* through another SQLite driver.*\n){2}$/),
      orders: [1, 2],
      applied: [],
    });
  },
);

test("a URL works while the same driver has the file in WAL mode", async () => {
  expect(await runBeside("better-sqlite3")).toEqual({ stdout: "", orders: [1, 2], applied: ["a"] });
});
