// Migrates 1,000 schemas with the built command, in a database and under a role that it makes and drops.
// Usage: node bench/fleet.mjs postgresql://SUPERUSER@HOST/postgres
import { execFile } from "node:child_process";
import { randomBytes } from "node:crypto";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import postgres from "postgres";

const MAIN = fileURLToPath(new URL("../dist/cli.js", import.meta.url));
const SCHEMAS = Number(process.env.SCHEMAS ?? 1000);
const MIGRATIONS = {
  "1_users.sql": "CREATE TABLE users (id INT PRIMARY KEY);",
  "2_name.sql": "ALTER TABLE users ADD name VARCHAR(80);",
  "3_row.sql": "INSERT INTO users VALUES ((SELECT count(*) FROM users), current_schema());",
};

const server = process.argv[2];
if (!server) throw new Error("Give the URL of a PostgreSQL server.");
const admin = postgres(server, { max: 1, onnotice: () => {} });
const folder = mkdtempSync(join(tmpdir(), "fleet-bench-"));
for (const [name, text] of Object.entries(MIGRATIONS)) writeFileSync(join(folder, name), text);

async function measure(label, url, processes, jobs, command) {
  // The server itself refuses one connection more, however briefly it would be open.
  await admin.unsafe(`ALTER ROLE ${url.username} CONNECTION LIMIT ${processes * jobs}`);
  const args = [MAIN, ...command, "--no-config-file", "-d", url.href, "--schemas", "tenant_*", "-j", jobs, folder];
  const started = performance.now();
  let [peak, running] = [0, true];
  const runs = Promise.all(
    Array.from({ length: processes }, () => promisify(execFile)(process.execPath, args, { maxBuffer: 2 ** 28 })),
  ).finally(() => {
    running = false;
  });
  runs.catch(() => {});
  while (running) {
    peak = Math.max(peak, (await admin`SELECT 1 FROM pg_stat_activity WHERE usename = ${url.username}`).length);
    await setTimeout(20);
  }
  const seconds = ((performance.now() - started) / 1000).toFixed(0);
  const shares = (await runs).map(
    ({ stdout }) => /: (\d+) applied|, (\d+) applied/.exec(stdout)?.slice(1).join("") ?? 0,
  );
  console.log(`| ${label} | ${processes} | ${jobs} | ${seconds} s | ${peak} | ${shares.join(", ")} |`);
}

async function withTenants(work) {
  const name = `fleet_bench_${randomBytes(6).toString("hex")}`;
  const url = Object.assign(new URL(server), { pathname: name });
  const password = randomBytes(12).toString("hex");
  await admin.unsafe(`CREATE ROLE ${name} LOGIN PASSWORD '${password}'`);
  await admin.unsafe(`CREATE DATABASE ${name}`);
  const sql = postgres(url.href, { max: 1 });
  try {
    for (let i = 1; i <= SCHEMAS; i++) await sql.unsafe(`CREATE SCHEMA tenant_${i} AUTHORIZATION ${name}`);
    await work(Object.assign(new URL(url), { username: name, password }));
    for (let i = 1; i <= SCHEMAS; i++) {
      const rows = await sql.unsafe(`SELECT name FROM tenant_${i}.users`);
      if (rows.length !== 1 || rows[0].name !== `tenant_${i}`) throw new Error(`tenant_${i} has the wrong rows.`);
    }
  } finally {
    await sql.end();
    await admin.unsafe(`DROP DATABASE ${name} WITH (FORCE)`);
    await admin.unsafe(`DROP ROLE ${name}`);
  }
}

try {
  console.log(
    "| Command | Processes | `--jobs` | Time | Most connections | Schemas migrated by each |\n|---|---|---|---|---|---|",
  );
  await withTenants(async (url) => {
    await measure("`apply`", url, 1, 4, ["apply"]);
    await measure("`apply`, with nothing to do", url, 1, 4, ["apply"]);
    await measure("`history --check`", url, 1, 4, ["history", "--check"]);
  });
  await withTenants((url) => measure("`apply`", url, 3, 2, ["apply"]));
} finally {
  await admin.end();
  rmSync(folder, { recursive: true });
}
