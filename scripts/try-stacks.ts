// Installs the packed package with each package manager, and runs each application of docs/guides/your-stack.md and
// the command on each runtime: npm run test:stacks [NAME…]. It needs the registry, and takes too long for CI.
import { execFileSync, spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import manifest from "../package.json" with { type: "json" };
import { commandOf, RUNTIMES } from "../test/support/runtimes.js";
import { findProgram, PASSWORD, Servers } from "../test/support/servers.js";
import { asJavaScript, SNIPPET_PROJECT } from "../test/support/snippets.js";

interface Stack {
  /** The Node that is on PATH during the installation. */
  node: string;
  install: string[];
  run: string[];
  /** The applications whose driver this runtime does not have, or cannot load. */
  lacks: string[];
}

type Server = "postgres" | "mysql";

const NPM = ["npm", "install", "--no-audit", "--no-fund"];
const PNPM = [RUNTIMES.pnpm, "add", "--allow-build=better-sqlite3"];
const onNode = (node: string, install: string[], ...lacks: string[]): Stack => ({
  ...{ node, install, run: [node] },
  lacks: ["bun:sqlite", ...lacks],
});

const STACKS: Record<string, Stack> = {
  "npm-node20": onNode(process.execPath, NPM, "node:sqlite"),
  "pnpm-node20": onNode(process.execPath, PNPM, "node:sqlite"),
  "npm-node22": onNode(RUNTIMES.node22, NPM),
  "pnpm-node22": onNode(RUNTIMES.node22, PNPM),
  bun: { node: RUNTIMES.node22, install: [RUNTIMES.bun, "add"], run: commandOf("bun"), lacks: [] },
  "npm-deno": { ...onNode(RUNTIMES.node22, NPM), run: commandOf("deno") },
};

/** The server that each snippet needs. The others name a file of their own. */
const APPLICATIONS: Record<string, Server | undefined> = {
  ...{ pg: "postgres", "postgres.js": "postgres", PGlite: undefined, mysql2: "mysql" },
  ...{ "better-sqlite3": undefined, "node:sqlite": undefined, "bun:sqlite": undefined, libSQL: undefined },
  ...{ Drizzle: "postgres", Knex: "postgres", Kysely: "postgres", Sequelize: "mysql", TypeORM: "postgres" },
};

const VERSIONS: Record<string, string> = { ...manifest.dependencies, ...manifest.devDependencies };
const PACKAGES = "pg postgres @electric-sql/pglite mysql2 @libsql/client drizzle-orm knex kysely sequelize typeorm"
  .split(" ")
  .map((name) => `${name}@${VERSIONS[name]}`);

const root = mkdtempSync(join(tmpdir(), "slinky-stacks-"));
const servers = new Servers(root);
const ports = { postgres: (await servers.postgres()).port, mysql: (await servers.mysql()).port };
let databases = 0;

function client(server: Server, database: string, sql: string): string {
  const [name, ...args] =
    server === "postgres"
      ? ["psql", "-XAt", "-h127.0.0.1", `-p${ports.postgres}`, "-Upostgres", "-c", sql, database]
      : ["mariadb", "--no-defaults", "-Nh127.0.0.1", `-P${ports.mysql}`, "-uadmin", "-e", sql, database];
  const env = { ...process.env, PGPASSWORD: PASSWORD, MYSQL_PWD: PASSWORD, LANG: "C.UTF-8" };
  return execFileSync(findProgram(name) ?? name, args, { env, encoding: "utf8" });
}

/** Runs a program on a new database. The row of the migrations must be there afterwards, or in what the program prints. */
function attempt(cwd: string, [program, ...args]: string[], server: Server | undefined, url = ""): string | undefined {
  const name = `stack_${++databases}`;
  for (const file of ["app.db", "pgdata"]) rmSync(join(cwd, file), { recursive: true, force: true });
  if (server) client(server, server, `CREATE DATABASE ${name}`);
  const login = server === "postgres" ? "postgresql://postgres" : "mysql://admin";
  const DATABASE_URL = server ? `${login}:${PASSWORD}@127.0.0.1:${ports[server]}/${name}` : url;
  const ended = spawnSync(program, args, {
    cwd,
    env: { ...process.env, DATABASE_URL },
    encoding: "utf8",
    timeout: 3e5,
  });
  if (ended.status !== 0) return ended.stderr || `It ended with ${ended.signal}.`;
  const inFile = (): string => execFileSync("sqlite3", ["app.db", "SELECT name FROM users"], { cwd, encoding: "utf8" });
  const seen = server ? client(server, name, "SELECT name FROM users") : url ? inFile() : ended.stdout;
  return seen.includes("zoë") ? undefined : `The user is missing from: ${seen}`;
}

function install(name: string, { node, install: [manager, ...args] }: Stack, packed: string): string {
  const cwd = join(root, name);
  mkdirSync(join(cwd, "migrations"), { recursive: true });
  for (const [path, text] of Object.entries(SNIPPET_PROJECT)) writeFileSync(join(cwd, path), text);
  // Version 13 of better-sqlite3 needs Node 22. Version 12 compiles much faster without optimisation.
  const sqlite = `better-sqlite3@${node === process.execPath ? 12 : 13}`;
  const env = { ...process.env, PATH: dirname(node) + delimiter + process.env.PATH, CFLAGS: "-O0", CXXFLAGS: "-O0" };
  execFileSync(manager, [...args, packed, sqlite, ...PACKAGES], { cwd, env, stdio: "pipe" });
  return cwd;
}

try {
  const packing = ["pack", "--silent", "--pack-destination", root];
  const packed = join(root, execFileSync("npm", packing, { encoding: "utf8" }).trim().split("\n").at(-1) ?? "");
  for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(STACKS)) {
    const stack = STACKS[name];
    const cwd = install(name, stack, packed);
    const report = (what: string, problem: string | undefined): void => {
      process.stdout.write(`${name}: ${what}: ${problem ? `FAILED\n${problem}` : "ok"}\n`);
      if (problem) process.exitCode = 1;
    };
    for (const [application, server] of Object.entries(APPLICATIONS)) {
      if (stack.lacks.includes(application)) continue;
      writeFileSync(join(cwd, "app.js"), asJavaScript(application));
      report(application, attempt(cwd, [...stack.run, "app.js"], server));
    }
    const command = [...stack.run, "node_modules/slinky-migrate/dist/cli.js", "apply", "migrations"];
    for (const server of ["postgres", "mysql", undefined] as const)
      report(`the command on ${server ?? "sqlite"}`, attempt(cwd, command, server, "file:app.db"));
  }
} finally {
  await servers.stop();
  rmSync(root, { recursive: true, force: true });
}
