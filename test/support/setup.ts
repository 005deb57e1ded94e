import { execFileSync } from "node:child_process";
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { TestProject } from "vitest/node";
import { hasFirstRelease } from "./first-release.js";
import { CONDA_FORGE, RUNTIMES, type Runtime } from "./runtimes.js";
import { findProgram, GALERA, hasPostgis, Servers } from "./servers.js";

declare module "vitest" {
  interface ProvidedContext {
    available: Awaited<ReturnType<typeof startAll>>;
  }
}

/** What cannot be had is skipped, loudly. With CI=true it is a failure. */
async function optional<T>(
  what: string,
  remedy: string,
  get: () => T | Promise<T>,
  isNeededInCi = true,
): Promise<T | undefined> {
  try {
    const result = await get();
    if (result === undefined) throw new Error("it is not installed");
    return result;
  } catch (error) {
    const message = `${what}: ${(error as Error).message}\n${remedy}`;
    if (isNeededInCi && process.env.CI === "true") throw new Error(`CI needs ${message}`);
    console.warn(`\n*** SKIPPING THE TESTS THAT NEED ${message}\n`);
    return undefined;
  }
}

const apt = (packages: string) => `To get it on Debian or Ubuntu: apt-get install ${packages}`;

async function findRuntimes() {
  const found: Partial<Record<Runtime, string>> = {};
  for (const [name, path] of Object.entries(RUNTIMES)) {
    const remedy = "To get it, run test/runtimes/install, which needs micromamba for Node and PostgreSQL.";
    found[name as Runtime] = await optional(
      name,
      remedy,
      () => (existsSync(path) ? path : undefined),
      !(name in CONDA_FORGE),
    );
  }
  return found;
}

async function startAll(servers: Servers) {
  const postgres = await optional("PostgreSQL", apt("postgresql"), () => servers.postgres());
  return {
    postgres,
    postgis: await optional("PostGIS", apt("postgresql-postgis"), () => postgres && hasPostgis(postgres.port)),
    cs2cs: await optional("cs2cs", apt("proj-bin proj-data"), () => findProgram("cs2cs")),
    runtimes: await findRuntimes(),
    mysql: await optional("MariaDB", apt("mariadb-server"), () => servers.mysql()),
    galera: await optional("Galera", apt("galera-4"), () => (existsSync(GALERA) ? GALERA : undefined)),
    pgbouncer: await optional("PgBouncer", apt("pgbouncer"), () => postgres && servers.pgbouncer(postgres.port)),
    certificate: await optional("openssl", apt("openssl"), () => servers.certificate),
    pgDump: await optional("pg_dump", apt("postgresql"), () => findProgram("pg_dump")),
    sqliteShell: await optional("the sqlite3 shell", apt("sqlite3"), () => findProgram("sqlite3")),
    python: await optional("Python's drivers", apt("python3-psycopg python3-psycopg2 python3-asyncpg"), () => {
      const check = "import importlib.util as u; assert all(map(u.find_spec, ['psycopg', 'psycopg2', 'asyncpg']))";
      execFileSync("/usr/bin/python3", ["-c", check], { stdio: "pipe" });
      return "/usr/bin/python3";
    }),
    shells: await optional("zsh and fish", apt("zsh fish"), () => findProgram("zsh") && findProgram("fish")),
    firstRelease: await optional("the first release", "To get it: git fetch --unshallow", hasFirstRelease, false),
    yoyo: await optional("yoyo", apt("yoyo python3-psycopg2 python3-pymysql"), () => {
      execFileSync("/usr/bin/python3", ["-c", "import yoyo, psycopg2, pymysql"], { stdio: "pipe" });
      return "/usr/bin/yoyo";
    }),
  };
}

export default async function setup(project: TestProject) {
  // It would add about a tenth of a second to each start of Node.
  delete process.env.NODE_EXTRA_CA_CERTS;
  const root = mkdtempSync(join(tmpdir(), "slinky-servers-"));
  const servers = new Servers(root);
  async function teardown() {
    await servers.stop();
    rmSync(root, { recursive: true, force: true });
  }
  try {
    project.provide("available", await startAll(servers));
  } catch (error) {
    await teardown();
    throw error;
  }
  return teardown;
}
