import { randomUUID } from "node:crypto";
import { writeFileSync } from "node:fs";
import { sleep } from "../../../src/abort.js";
import type { Backend } from "../../../src/engine/backend.js";
import { withTemporaryFile } from "../../../src/engine/temporary-file.js";
import { codeOf, MigrateError, messageOf, onFiles } from "../../../src/errors.js";
import { sha256 } from "../../../src/text/checksum.js";
import { outputOf, type Program, runProgram } from "../../programs.js";
import { definesProgram } from "../bracket.js";
import { dialect } from "../dialect.js";
import type { Bytes } from "./bytes.js";
import { findClient } from "./clients.js";
import type { TargetDatabase } from "./target.js";

const POLL_MS = 50;
/** How long a script waits for a table that another session is using. */
const SCRIPT_PATIENCE_SECONDS = 10;

/** The engine's own shell, which unlike the driver can send text in any character set. */
export interface Shell {
  /** Runs SQL as it comes, and yields what the shell prints. */
  stream(database: string, sql: AsyncIterable<Buffer>, flags: readonly string[]): AsyncGenerator<Buffer>;
  /**
   * Runs statements up to the first error, whatever the signal says. They travel in one packet if they can, and
   * the server then runs them to the end even if this process and the shell are killed.
   */
  run(database: string, statements: readonly Bytes[]): Promise<void>;
  /** Waits until the server has finished with the last shell that a restore of this database started, in any process. */
  finished(backend: Backend, signal?: AbortSignal): Promise<void>;
  /** Has the server stop the statement of a shell that was ended. */
  cancel(backend: Backend): Promise<void>;
}

/** Returns the quoted name of a server-wide lock for this database. Such a name may have at most 64 characters. */
export function lockName({ name }: TargetDatabase, purpose: "restore" | "shell"): string {
  return `'slinky-migrate:${purpose}:${sha256(name).slice(0, 32)}'`;
}

/** The shell repeats a failed statement above its error, and the statement may be a whole script or a table's rows. */
function withoutEcho(error: unknown): unknown {
  const complaint = messageOf(error)
    .match(/(?:^|(?<= failed: ))ERROR \d+ .*$/gm)
    ?.at(-1);
  return codeOf(error) === "TOOL_FAILED" && complaint ? new MigrateError("TOOL_FAILED", complaint) : error;
}

export async function findShell(target: TargetDatabase): Promise<Shell> {
  const { location, role, isMariaDb, hasNamedLocks, maxPacketBytes } = target;
  const client = await findClient(target, "shell");
  const lock = lockName(target, "shell");
  const setUp = [
    "SET autocommit = 1 /*M!100102 , max_statement_time = 0 */",
    // MySQL prints its roles quoted, and MariaDB does not.
    ...(role ? [`SET ROLE ${isMariaDb && !role.startsWith("`") ? dialect.quoteName(role) : role}`] : []),
    ...(hasNamedLocks ? [`DO GET_LOCK(${lock}, 60)`] : []),
  ];
  function program(database: string, flags: readonly string[]): Program {
    // Only the role may have access to the database, so the shell then starts in one that every user may enter.
    const start = role ? [...setUp, `USE ${dialect.quoteName(database)}`] : setUp;
    const own = ["--binary-mode", "--comments", "--skip-reconnect", `--init-command=${start.join("; ")}`];
    return client(role ? "information_schema" : database, [...own, ...flags]);
  }
  const holder = async (backend: Backend): Promise<unknown> =>
    hasNamedLocks && (await backend.query(`SELECT IS_USED_LOCK(${lock}) AS id`)).rows[0]?.id;

  return {
    async *stream(database, sql, flags) {
      try {
        yield* outputOf(program(database, flags), location, sql);
      } catch (error) {
        throw withoutEcho(error);
      }
    },
    run(database, statements) {
      const settings = `SET NAMES utf8mb4, sql_mode = '', foreign_key_checks = 0,
        lock_wait_timeout = CAST(LEAST(@@lock_wait_timeout, ${SCRIPT_PATIENCE_SECONDS}) AS UNSIGNED)`;
      const delimiter = `$${randomUUID().slice(0, 8)}$`;
      // The line break ends a comment with which a routine may end.
      const packet = [settings, ...statements].join("\n;\n");
      // Oracle's MySQL would store the semicolon after a program's body, and mysqldump would then write a broken dump.
      const travelTogether = packet.length < maxPacketBytes - 1024 && (isMariaDb || !statements.some(definesProgram));
      const script = travelTogether ? packet : [settings, ...statements].join(`\n${delimiter}\n`);
      // A shell whose pipe is cut runs what it has read so far, and half a statement may be a valid one.
      return withTemporaryFile(async (inputFile) => {
        onFiles("write a temporary file", () => writeFileSync(inputFile, script, "latin1"));
        await runProgram({ ...program(database, [`--delimiter=${delimiter}`]), inputFile }, location.regardless());
      }).catch((error: unknown) => Promise.reject(withoutEcho(error)));
    },
    async finished(backend, signal) {
      while (await holder(backend)) await sleep(POLL_MS, signal);
    },
    async cancel(backend) {
      const id = await holder(backend);
      // The session may have ended by itself since.
      if (id) await backend.query(`KILL ${Number(id)}`).catch(() => undefined);
    },
  };
}
