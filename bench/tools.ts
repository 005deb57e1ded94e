import { fileURLToPath } from "node:url";
import { resolveBinary } from "dbmate";
import { findProgram } from "../test/support/servers.js";
import type { Database } from "./databases.js";

/** A migration, before it is written in any tool's format. */
export interface Change {
  id: string;
  depends: string[];
  sql: string;
}

/** A program and its arguments. It is run beside a folder named `migrations`. */
export type Command = [string, ...string[]];

export interface Tool {
  name: string;
  file(change: Change): string;
  /** The table with a row for each applied migration. */
  history?: string;
  apply(database: Database): Command;
  /** The command by which the tool finds that there is nothing to do. */
  status(database: Database): Command;
}

/** Node, running a script of this checkout. */
export function node(script: string, ...args: string[]): Command {
  return [process.execPath, fileURLToPath(new URL(`../${script}`, import.meta.url)), ...args];
}

/** The built command, as `bin` in package.json names it. */
export const migrate = (...args: string[]): Command => node("dist/bin.cjs", ...args);

const withDepends = ({ depends, sql }: Change): string => `-- depends: ${depends.join(" ")}\n${sql}`;
const target = ({ url }: Database): string[] => ["--database", url, "migrations"];

export const slinky: Tool = {
  name: "slinky",
  file: withDepends,
  history: "_yoyo_migration",
  apply: (database) => migrate("apply", "--batch", ...target(database)),
  status: (database) => migrate("history", "--check", ...target(database)),
};

/** The command's first start on a machine, which finds no cached bytecode and has to store it. */
export const slinkyFirstStart: Tool = {
  ...slinky,
  apply: (database) => ["sh", "-c", 'mkdir "cache-$$" && TMPDIR="cache-$$" exec "$@"', "sh", ...slinky.apply(database)],
};

const application = ({ url }: Database): Command => node("bench/programs/apply.mjs", url);

/** An application that calls `apply()` as it starts. */
export const slinkyLibrary: Tool = { ...slinky, apply: application, status: application };

export const yoyo: Tool = {
  name: "yoyo",
  file: withDepends,
  history: "_yoyo_migration",
  apply: (database) => ["/usr/bin/yoyo", "apply", "--batch", "--no-config-file", ...target(database)],
  status: (database) => ["/usr/bin/yoyo", "list", "--batch", "--no-config-file", ...target(database)],
};

function dbmateFlags({ engine, url }: Database): string[] {
  const own = { sqlite: url.replace("sqlite:///", "sqlite:"), postgres: `${url}?sslmode=disable`, mysql: url };
  return ["--url", own[engine], "--migrations-dir", "migrations", "--no-dump-schema"];
}

const dbmateOnNpm = (database: Database, ...args: string[]): Command =>
  node("node_modules/.bin/dbmate", ...dbmateFlags(database), ...args);

/** dbmate's Go binary. */
export const dbmate: Tool = {
  name: "dbmate",
  file: ({ sql }) => `-- migrate:up\n${sql}\n-- migrate:down\n`,
  history: "schema_migrations",
  apply: (database) => [resolveBinary(), ...dbmateFlags(database), "migrate"],
  status: (database) => [resolveBinary(), ...dbmateFlags(database), "status", "--exit-code"],
};

/** dbmate's npm command, which starts Node and then the binary. */
export const dbmateThroughNpm: Tool = {
  ...dbmate,
  apply: (database) => dbmateOnNpm(database, "migrate"),
  status: (database) => dbmateOnNpm(database, "status", "--exit-code"),
};

/** node-pg-migrate takes its database from DATABASE_URL, and has no command that only reports. */
const up = (): Command => node("node_modules/.bin/node-pg-migrate", "up", "--no-verbose");

export const nodePgMigrate: Tool = {
  name: "node-pg-migrate",
  file: ({ sql }) => `-- Up Migration\n${sql}`,
  history: "pgmigrations",
  apply: up,
  status: up,
};

const bareScript = ({ engine, url }: Database): Command => node(`bench/programs/bare-${engine}.mjs`, url);

export const bare: Tool = {
  name: "bare",
  file: ({ sql }) => sql,
  history: "bare_history",
  apply: bareScript,
  status: bareScript,
};

/** psql, running the one file of a workload in a transaction. */
export function psql(file: string): Tool {
  const flags = ["--no-psqlrc", "--quiet", "--set=ON_ERROR_STOP=1", "-1", "-f", `migrations/${file}`];
  // Debian's psql on the path is a Perl script, which would be timed too.
  const run = ({ url }: Database): Command => [findProgram("psql") ?? "psql", ...flags, url];
  return { name: "psql", file: ({ sql }) => sql, apply: run, status: run };
}
