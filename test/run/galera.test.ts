import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import mysql from "mysql2/promise";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { apply, history } from "../../src/index.js";
import { cleanUp } from "../support/clean-up.js";
import { available, describeDatabase, uniqueName } from "../support/engines.js";
import { idsOf, project, tableMigration } from "../support/project.js";
import { queryOnce, serverUrl } from "../support/query-once.js";
import { Servers } from "../support/servers.js";

describe.skipIf(!available.mysql || !available.galera)("on a Galera cluster of two nodes", () => {
  let nodes: string[];
  let servers: Servers;
  let root: string;
  beforeAll(async () => {
    root = mkdtempSync(join(tmpdir(), "slinky-galera-"));
    servers = new Servers(root);
    nodes = (await servers.galera()).map(({ port }) => serverUrl("mysql", port));
  });
  afterAll(async () => {
    await servers.stop();
    rmSync(root, { recursive: true, force: true });
  });

  /** A database as its first node has it. */
  async function create() {
    const name = uniqueName();
    await queryOnce("mysql", nodes[1], `CREATE DATABASE ${name}`);
    const url = `${nodes[0]}/${name}`;
    const query = (sql: string) => queryOnce("mysql", url, sql);
    await expect.poll(() => query("DO 0").catch(() => undefined)).toEqual([]);
    return describeDatabase({ engine: "mysql", name, url, query, session: async () => query });
  }
  const urlsOf = ({ name }) => nodes.map((node) => `${node}/${name}`);

  test.each([1, 2])("four runs that start together apply each migration once (round %i)", async () => {
    const steps = [0, 1, 2, 3].map((n) => [
      `m${n}.sql`,
      `ALTER TABLE t ADD c${n} INT; INSERT INTO t (i) VALUES (${n});`,
    ]);
    const p = await project(
      { "a.sql": "CREATE TABLE t (id SERIAL, i INT); CREATE VIEW v AS SELECT i FROM t;", ...Object.fromEntries(steps) },
      create,
    );
    const urls = urlsOf(p.db);
    const results = await Promise.all([...urls, ...urls].map((url) => p.cli("apply", "--database", url)));
    expect(results.filter(({ code }) => code !== 0)).toEqual([]);
    for (const url of urls) {
      expect((await history({ ...p.options, database: url })).map(({ status }) => status)).toEqual(
        Array(5).fill("applied"),
      );
      expect(
        await queryOnce(
          "mysql",
          url,
          "SELECT i FROM v JOIN t USING (i) WHERE coalesce(c0, c1, c2, c3) IS NULL ORDER BY i",
        ),
      ).toEqual([0, 1, 2, 3].map((i) => ({ i })));
    }
  });

  test("a run reads what the other node has committed, and a caller's handle gets its setting back", async () => {
    const db = await create();
    const handle = await mysql.createConnection(db.url);
    cleanUp(() => handle.destroy());
    const migration = {
      id: "a",
      apply: "CREATE TABLE t (n INT PRIMARY KEY); INSERT INTO t VALUES (@@wsrep_sync_wait)",
    };
    await apply({ database: handle, migrations: [migration] });
    expect(await db.column("SELECT n FROM t")).toEqual([7]);
    expect((await handle.query("SELECT @@wsrep_sync_wait AS n"))[0]).toEqual([{ n: 0 }]);
  });

  test("a change of the schema that outlasts the lease does not lose the lock to a waiter", async () => {
    const slow = "ALTER TABLE big ADD j INT, ALGORITHM = COPY";
    const big =
      "CREATE TABLE big (i INT PRIMARY KEY, v CHAR(200), KEY (v)); INSERT INTO big SELECT seq, md5(seq) FROM seq_1_to_100000;";
    const p = await project({ "a.sql": big }, create, "lock_lease = 1s");
    await apply(p.options);
    p.write({ "b.sql": `${slow}; ${slow.replace(" j ", " k ")};` });
    const results = await Promise.all(urlsOf(p.db).map((database) => apply({ ...p.options, database })));
    expect(results.flatMap(idsOf)).toEqual(["b"]);
  });

  test("the other node takes over from a run that was killed, once its lease has expired", async () => {
    const hangs =
      'export const apply = () => { console.log("inside"); return new Promise(() => setInterval(() => {}, 1000)); };';
    const p = await project({ "a.mjs": hangs }, create, "lock_lease = 1s");
    const run = p.start("apply");
    await expect.poll(() => run.output.stdout).toContain("inside");
    const other = { ...p.options, database: urlsOf(p.db)[1] };
    p.write({ "a.mjs": 'export const apply = "DO 0";', ...tableMigration("b") });
    await expect(apply({ ...other, lockTimeout: 0.2 })).rejects.toMatchObject({ code: "LOCK_TIMEOUT" });
    run.child.kill("SIGKILL");
    expect(idsOf(await apply(other))).toEqual(["a", "b"]);
  });
});
