import { execFileSync } from "node:child_process";
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { TestProject } from "vitest/node";
import { findProgram, GALERA, Servers } from "./servers.js";

declare module "vitest" {
  interface ProvidedContext {
    available: Awaited<ReturnType<typeof startAll>>;
  }
}

/** What cannot be had is skipped, loudly. With CI=true it is a failure. */
async function optional<T>(what: string, packages: string, get: () => T | Promise<T>): Promise<T | undefined> {
  try {
    const result = await get();
    if (result === undefined) throw new Error("it is not installed");
    return result;
  } catch (error) {
    const message = `${what}: ${(error as Error).message}\nTo get it on Debian or Ubuntu: apt-get install ${packages}`;
    if (process.env.CI === "true") throw new Error(`CI needs ${message}`);
    console.warn(`\n*** SKIPPING THE TESTS THAT NEED ${message}\n`);
    return undefined;
  }
}

async function startAll(servers: Servers) {
  const postgres = await optional("PostgreSQL", "postgresql", () => servers.postgres());
  return {
    postgres,
    mysql: await optional("MariaDB", "mariadb-server", () => servers.mysql()),
    galera: await optional("Galera", "galera-4", () => (existsSync(GALERA) ? GALERA : undefined)),
    pgbouncer: await optional("PgBouncer", "pgbouncer", () => postgres && servers.pgbouncer(postgres.port)),
    certificate: await optional("openssl", "openssl", () => servers.certificate),
    pgDump: await optional("pg_dump", "postgresql", () =>
      process.env.EMBEDDED_POSTGRES ? "" : findProgram("pg_dump"),
    ),
    sqliteShell: await optional("the sqlite3 shell", "sqlite3", () => findProgram("sqlite3")),
    yoyo: await optional("yoyo", "yoyo python3-psycopg2 python3-pymysql", () => {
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
