import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import mysql from "mysql2/promise";
import { apply, type GenerateResult, generate, MigrateError, rollback, schema } from "../../src/index.js";
import { PASSWORD } from "./servers.js";

/** A server with the user `admin`, and the paths of its own client and dump program. */
export interface MysqlServer {
  port: number;
  client: string;
  dumper: string;
}

/** Two schemas as statements. The migration leads from `before` to `after`. */
export interface Pair {
  before: string[];
  after: string[];
  /** Statements that fill the database before the migration. Those that the server refuses are left out. */
  rows?: string[];
  renames?: Record<string, string>;
}

export interface Trial extends Partial<GenerateResult> {
  verdict: "right" | "refused" | "wrong";
  reason?: string;
}

/** The server's errors for rows that do not fit the target: a duplicate, a missing parent, a check, a value, a partition. */
const ROWS_DO_NOT_FIT =
  /Duplicate entry|a foreign key constraint fails|CONSTRAINT .* failed|is violated|Data trunc|Incorrect \w+ value|no partition for/;

/**
 * Leaves out of a dump what no migration sets: counters, the clock, the character set of the client, the order in which indexes and
 * checks were added, and whether a column's collation was named or inherited.
 */
function comparable(dump: string): string {
  return dump
    .replace(/^(\/\*!\d+ SET (character_set_|collation_conn).*|(DO|SELECT) SETVAL.*)\n/gm, "")
    .replace(/^(\) ENGINE=\w+) AUTO_INCREMENT=\d+/gm, "$1")
    .replace(/ STARTS '([^']+)'/g, (whole, time: string) => {
      const hours = Math.round((Date.parse(`${time}Z`) - Date.now()) / 3_600_000);
      return Math.abs(hours) < 24 ? ` STARTS in ${hours} hours` : whole;
    })
    .replace(/IGNORE_SPACE,|,?IGNORE_SPACE/g, "")
    .replace(/^(CREATE TABLE .*)\n([\s\S]*?)\n(\) .*)/gm, (_, head: string, body: string, tail: string) => {
      const collation = /COLLATE=(\w+)/.exec(tail)?.[1] ?? "latin1_swedish_ci";
      const inherited = new RegExp(`( CHARACTER SET \\w+)? COLLATE ${collation}\\b`);
      const lines = body.split("\n").map((line) => line.replace(/,$/, "").replace(inherited, ""));
      const isColumn = (line: string) => line.startsWith("  `");
      return [head, ...lines.filter(isColumn), ...lines.filter((it) => !isColumn(it)).sort(), tail].join("\n");
    });
}

function firstDifference(found: string, wanted: string): string | undefined {
  const [left, right] = [found.split("\n"), wanted.split("\n")];
  const at = [...left, ""].findIndex((line, index) => line !== right[index]);
  return found === wanted
    ? undefined
    : `${left.slice(at, at + 3).join("\n")}\ninstead of\n${right.slice(at, at + 3).join("\n")}`;
}

/** Opens the databases `NAME_a` and `NAME_b`, on which generated migrations are judged by the server's dump program. */
export async function openBench({ port, client, dumper }: MysqlServer, name: string) {
  const server = `mysql://admin:${PASSWORD}@127.0.0.1:${port}`;
  const [own, target] = [`${name}_a`, `${name}_b`];
  const run = (program: string, flags: string[], input?: string) =>
    execFileSync(program, ["--no-defaults", "-h127.0.0.1", `-P${port}`, "-uadmin", ...flags], {
      ...{ env: { MYSQL_PWD: PASSWORD }, input: input && Buffer.from(input), encoding: "latin1", stdio: "pipe" },
    });
  const admin = await mysql.createConnection({ uri: server, dateStrings: true });
  const select = async (sql: string) => (await admin.query(sql))[0] as Record<string, unknown>[];

  function dump(database: string): string {
    const history = ["_yoyo_migration", "_yoyo_log", "_yoyo_version", "yoyo_lock"].map(
      (it) => `--ignore-table=${database}.${it}`,
    );
    const flags = [
      "--no-data",
      "--routines",
      "--events",
      "--skip-comments",
      "--skip-opt",
      "--create-options",
      "--no-tablespaces",
    ];
    const text = run(dumper, [
      ...flags,
      ...history,
      ...(dumper.endsWith("mysqldump") ? ["--set-gtid-purged=OFF"] : []),
      database,
    ]);
    return comparable(
      text
        .replaceAll(database, "this")
        .replace(/^\/\*!\d+ SET @saved_cs_client .*\n/gm, "")
        .replace(/^CREATE TABLE `_migrate_[\s\S]*?;\n/gm, ""),
    );
  }

  /** Empties a database and runs the statements in it. Resolves to those that the server accepts. */
  async function build(statements: readonly string[], database = target): Promise<string[]> {
    const connection = await mysql.createConnection(server);
    for (const sql of ["DROP DATABASE IF EXISTS", "CREATE DATABASE", "USE"])
      await connection.query(`${sql} ${database}`);
    const accepted: string[] = [];
    for (const sql of statements)
      await connection.query(sql).then(
        () => accepted.push(sql),
        () => undefined,
      );
    await connection.end();
    return accepted;
  }

  /** The values of every stored column, by its table, name and type. */
  async function values(): Promise<Map<string, string>> {
    const columns = await select(
      `SELECT table_name AS t, column_name AS c, column_type AS type FROM information_schema.columns
       WHERE table_schema = '${own}' AND COALESCE(generation_expression, '') = '' AND table_name NOT LIKE '\\_%' AND table_name IN
         (SELECT table_name FROM information_schema.tables WHERE table_schema = '${own}' AND table_type NOT IN ('VIEW', 'SEQUENCE'))`,
    );
    const found = new Map<string, string>();
    for (const { t, c, type } of columns) {
      const rows = await select(`SELECT ${mysql.escapeId(c, true)} AS v FROM ${own}.${mysql.escapeId(t, true)}`);
      found.set(`${t}.${c} ${type}`, String(rows.map(({ v }) => JSON.stringify(v)).sort()));
    }
    return found;
  }

  async function judge(pair: Pair, cwd: string): Promise<Trial> {
    const asScript = (statements: string[]) => `DELIMITER ~~\n${statements.map((it) => `${it}\n~~\n`).join("")}`;
    const options = { database: `${server}/${own}`, sources: [join(cwd, "migrations")], config: false as const, cwd };
    writeFileSync(join(cwd, "migrations", "0001-before.sql"), asScript(["DO 0", ...pair.before]));
    writeFileSync(join(cwd, "after.sql"), asScript(pair.after));
    await build([], own);
    await apply(options);
    if ((await build(pair.after)).length < pair.after.length) throw new Error(`The target is invalid: ${pair.after}`);
    const [start, goal] = [dump(own), dump(target)];
    const generated = await generate({
      ...options,
      to: "after.sql",
      message: "change",
      renames: pair.renames,
      allowDestructive: true,
    });
    const wrong = (step: string, reason: string | undefined): Trial | undefined =>
      reason === undefined ? undefined : { ...generated, verdict: "wrong", reason: `${step}: ${reason}` };

    await select(`USE ${own}`);
    for (const sql of pair.rows ?? []) await select(sql).catch(() => undefined);
    const kept = await values();
    const changedValue = async () => {
      const now = await values();
      for (const key of kept.keys()) if (!now.has(key)) kept.delete(key);
      return [...kept].find(([key, list]) => now.get(key) !== list)?.join(" was ");
    };
    const failureOf = (work: Promise<unknown>) =>
      work.then(
        () => undefined,
        (error: Error) => error.message,
      );
    const forwards = await failureOf(apply(options));
    if (pair.rows && ROWS_DO_NOT_FIT.test(forwards ?? "")) return tryPair({ ...pair, rows: undefined });
    const applied = wrong("apply", forwards ?? firstDifference(dump(own), goal) ?? (await changedValue()));
    if (applied) return applied;

    await build([]);
    run(client, ["--comments", target], (await schema(options)).sql);
    const printed = wrong("schema", firstDifference(dump(target), goal));
    if (printed || generated.migrations.length === 0) return printed ?? { ...generated, verdict: "right" };

    const backwards = await failureOf(rollback(options));
    if (pair.rows && ROWS_DO_NOT_FIT.test(backwards ?? "")) return tryPair({ ...pair, rows: undefined });
    const problem = backwards ?? firstDifference(dump(own), start) ?? (await changedValue());
    return wrong("rollback", problem) ?? { ...generated, verdict: "right" };
  }

  /**
   * Generates the pair's migration, applies it and rolls it back. It is right if the dumps then equal those of the two
   * schemas, the kept columns keep their values, and the server's client builds the target from what `schema` prints.
   */
  async function tryPair(pair: Pair): Promise<Trial> {
    const folder = mkdtempSync(join(tmpdir(), "pair-"));
    mkdirSync(join(folder, "migrations"));
    try {
      return await judge(pair, folder);
    } catch (error) {
      if (!(error instanceof MigrateError) || error.code !== "CANNOT_GENERATE") throw error;
      return { verdict: "refused", reason: error.message };
    } finally {
      rmSync(folder, { recursive: true });
    }
  }

  async function close() {
    for (const database of [own, target]) await admin.query(`DROP DATABASE IF EXISTS ${database}`);
    await admin.end();
  }
  return { build, tryPair, close };
}
