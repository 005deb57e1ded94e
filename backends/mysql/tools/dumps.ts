import { createReadStream } from "node:fs";
import { withTemporaryFile } from "../../../src/admin/temporary.js";
import { codeOf, MigrateError, messageOf } from "../../../src/errors.js";
import type { Dumps, Place, RestoreSettings } from "../../../src/toolkit.js";
import { mendLines, verifySql } from "../../dump-file.js";
import { type Program, runProgram } from "../../programs.js";
import { type Address, address } from "../options.js";
import { recreate } from "./databases.js";

/** MariaDB's name for each program, and then MySQL's, which MariaDB's packages may have too. */
const NAMES = { dump: ["mariadb-dump", "mysqldump"], shell: ["mariadb", "mysql"] } as const;

async function find(
  place: Place,
  [first, second]: readonly [string, string],
): Promise<{ name: string; maria: boolean }> {
  async function ask(name: string): Promise<{ name: string; maria: boolean }> {
    return { name, maria: /MariaDB/.test(await runProgram({ name, args: ["--version"], env: process.env }, place)) };
  }
  return ask(first).catch((error: unknown) => (codeOf(error) === "TOOL_FAILED" ? ask(second) : Promise.reject(error)));
}

function tlsFlags({ mode, settings }: Address["tls"], maria: boolean): string[] {
  const flags = settings.map(([name, value]) => `--ssl-${name}=${value}`);
  if (!maria) return [...flags, `--ssl-mode=${mode}`];
  // MariaDB's programs insist on TLS only when they check the host's name too.
  const verifies = mode.startsWith("VERIFY") || settings.some(([name]) => name.startsWith("ca"));
  return [...flags, mode === "DISABLED" ? "--skip-ssl" : "--ssl", `--ssl-verify-server-cert=${Number(verifies)}`];
}

/** No option file is read, since one could lead to another server. */
async function client(place: Place, kind: keyof typeof NAMES, flags: readonly string[]): Promise<Program> {
  const { name, maria } = await find(place, NAMES[kind]);
  const { options, tls } = address(place.url);
  const { socketPath, host, port = 3306, user, password = "" } = options;
  const args = [
    "--no-defaults",
    ...(socketPath
      ? ["--protocol=socket", `--socket=${socketPath}`]
      : ["--protocol=tcp", `--host=${host}`, `--port=${port}`]),
    ...(user ? [`--user=${user}`] : []),
    ...tlsFlags(tls, maria),
    ...["--default-character-set=utf8mb4", "--max-allowed-packet=1G"],
    ...(kind === "dump" && !maria ? ["--set-gtid-purged=OFF"] : []),
    ...[...flags, "--", place.url.database],
  ];
  return { name, args, env: { ...process.env, MYSQL_PWD: password } };
}

async function dump(place: Place, file: string): Promise<void> {
  const flags = ["--single-transaction", "--routines", "--events", "--hex-blob", "--no-tablespaces"];
  await runProgram(await client(place, "dump", [...flags, `--result-file=${file}`]), place);
}

const NAME = "`(?:[^`]|``)+`";
/** A dump names its own database in these. No line of data begins as they do. */
const OWN_COLLATION = new RegExp(`^ALTER DATABASE ${NAME}(?= CHARACTER SET )`, "gm");
const SEQUENCE = new RegExp(`^( {2}${NAME} .* DEFAULT \\(?nextval\\()(${NAME})\\.`, "gm");
const DEFINER = new RegExp(`^((?:CREATE|/\\*!\\d+(?: CREATE\\*/ /\\*!\\d+)?) )DEFINER=${NAME}(?:@${NAME})?`, "gm");

/** The dump, such that nothing in it leads back to the database that it was taken from. */
function relocated(file: string, keepDefiners = false): AsyncGenerator<Buffer> {
  let source: string | undefined;
  return mendLines(createReadStream(file), (lines) => {
    source ??= /^-- Host: .* Database: (.*)$/m.exec(lines)?.[1];
    const own = `\`${source?.replaceAll("`", "``")}\``;
    const local = lines
      .replace(OWN_COLLATION, "ALTER DATABASE")
      .replace(SEQUENCE, (all, lead: string, database: string) => (database === own ? lead : all));
    return keepDefiners ? local : local.replace(DEFINER, "$1");
  });
}

async function load(place: Place, file: string, { keepPrivileges, ignoreErrors }: RestoreSettings): Promise<void> {
  const shell = await client(place, "shell", ["--binary-mode", "--comments", ...(ignoreErrors ? ["--force"] : [])]);
  await recreate(place);
  await runProgram(shell, place, relocated(file, keepPrivileges));
}

/** No transaction holds DDL here, so what the database has is dumped first, to be put back after a failure. */
function restore(place: Place, file: string, settings: RestoreSettings): Promise<void> {
  return withTemporaryFile(async (before, keep) => {
    await dump(place, before);
    try {
      await load(place, file, settings);
    } catch (error) {
      await load(place.regardless(), before, { keepPrivileges: true }).catch((second: unknown) => {
        keep();
        const state = `What the database held is in ${before}. Putting it back failed too: ${messageOf(second)}`;
        throw new MigrateError("TOOL_FAILED", `${messageOf(error)}\n${state}`);
      });
      throw error;
    }
  });
}

export const dumps: Dumps = {
  formats: ["plain"],
  dump,
  verify: (file) =>
    verifySql(file, "mysqldump", {
      opening: /^-- (MySQL|MariaDB) dump /m,
      closing: /^-- Dump completed/m,
      switching: /^-- Current Database: /m,
    }),
  restore,
};
