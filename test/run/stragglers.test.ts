import { execFile } from "node:child_process";
import { scrypt, scryptSync } from "node:crypto";
import { readFileSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { gzip } from "node:zlib";
import { expect, test } from "vitest";
import { apply, type Db } from "../../src/index.js";
import { ALL, onEngines } from "../support/engines.js";
import { idsOf, project } from "../support/project.js";

const TABLE = { id: "0", apply: "CREATE TABLE t (i INT)" };
const insert = (db: Db) => db.query("INSERT INTO t VALUES (1)");

onEngines(ALL, (create) => {
  test("in the command, db after forEach(async …) fails the migration", async () => {
    const code = `import { readFile } from "node:fs/promises";
      export function apply(db) {
        ["yoyo.ini", "yoyo.ini"].forEach(async (f) => { await readFile(f); await db.sql\`INSERT INTO t VALUES (1)\`; });
      }`;
    const p = await project({ "0.sql": TABLE.apply, "a.mjs": code }, create);
    const stderr = expect.stringMatching(/a used db after its function had ended.*Nothing from this attempt was kept/s);
    expect(await p.cli("apply")).toMatchObject({ code: 1, stderr });
    expect([await p.db.applied(), await p.db.column("SELECT i FROM t")]).toEqual([["0"], []]);
  });

  test("so it does in apply(), whatever the work waited for", async () => {
    const db = await create();
    const late = [
      (inner: Db) => void readFile(import.meta.filename).then(() => insert(inner)),
      (inner: Db) => void setTimeout(() => insert(inner), 50),
      (inner: Db) => void insert(inner).then(() => sleep(50).then(() => insert(inner))),
      (inner: Db) => scrypt("password", "salt", 32, () => insert(inner)),
      (inner: Db) => void execFile(process.execPath, ["--version"], () => insert(inner)),
      (inner: Db) => void promisify(gzip)("text").then(() => insert(inner)),
    ];
    for (const work of late) {
      await expect(apply({ database: db.url, migrations: [TABLE, { id: "a", apply: work }] })).rejects.toThrow(
        "a used db after its function had ended",
      );
      expect([await db.applied(), await db.column("SELECT i FROM t")]).toEqual([["0"], []]);
    }
  });

  test("awaited work, a cleared timer and a promise that never settles are no cause for a warning", async () => {
    const p = await project({}, create);
    async function tidy(db: Db) {
      const timer = setTimeout(() => {}, 60_000);
      await readFile(import.meta.filename);
      readFileSync(import.meta.filename);
      scryptSync("password", "salt", 32, { N: 2 });
      await promisify(scrypt)("password", "salt", 32, { N: 2 });
      await crypto.subtle.digest("SHA-256", Buffer.from("text"));
      await promisify(execFile)(process.execPath, ["--version"]);
      await Promise.race([insert(db), new Promise(() => {})]);
      clearTimeout(timer);
    }
    expect(idsOf(await apply({ ...p.options, migrations: [TABLE, { id: "a", apply: tidy }] }))).toEqual(["0", "a"]);
    expect(p.warnings()).toEqual([]);
  });
});

test("work that outlasts the wait is reported, and so is its call on db", async () => {
  const p = await project({});
  let kept: Db;
  let timer: NodeJS.Timeout;
  function leaves(db: Db) {
    [kept, timer] = [db, setTimeout(() => {}, 600_000)];
  }
  await apply({ ...p.options, migrations: [TABLE, { id: "a", apply: leaves }] }).finally(() => clearTimeout(timer));
  await expect(insert(kept)).rejects.toThrow("after its function had ended");
  expect(p.warnings()).toEqual([expect.stringContaining("left work running"), expect.stringContaining("was not run")]);
});
