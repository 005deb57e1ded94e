import { delimiter, join } from "node:path";
import { codeOf, MigrateError } from "../../../src/errors.js";
import { statOf } from "../../../src/text/find-file.js";
import { type Program, runProgram } from "../../programs.js";
import { address } from "../options.js";
import type { TargetDatabase } from "./target.js";
import { tlsFlags } from "./tls-flags.js";

/** MariaDB's name for each program, and then MySQL's. MariaDB's packages may install their programs under both. */
const NAMES = { dump: ["mariadb-dump", "mysqldump"], shell: ["mariadb", "mysql"] } as const;

type Kind = keyof typeof NAMES;

interface Installed {
  name: string;
  isMariaDb: boolean;
}

/** Every program of that kind on the PATH, since MariaDB's `mysqldump` may stand before Oracle's. */
async function* installed({ location }: TargetDatabase, kind: Kind): AsyncGenerator<Installed> {
  const folders = (process.env.PATH ?? "").split(delimiter).filter(Boolean);
  const paths = NAMES[kind].flatMap((name) => folders.map((folder) => join(folder, name)).filter(statOf));
  for (const name of [...NAMES[kind], ...paths]) {
    const version = await runProgram({ name, args: ["--version"], env: process.env }, location).catch(
      (error: unknown) => (codeOf(error) === "TOOL_FAILED" ? undefined : Promise.reject(error)),
    );
    if (version !== undefined) yield { name, isMariaDb: /MariaDB/.test(version) };
  }
}

/** Either maker's shell can load a dump. But each maker's dump program writes what the other's server cannot load. */
async function choose(target: TargetDatabase, kind: Kind): Promise<Installed> {
  let other: Installed | undefined;
  for await (const program of installed(target, kind)) {
    if (program.isMariaDb === target.isMariaDb) return program;
    other ??= program;
  }
  if (other && kind === "shell") return other;
  const [wanted, maker] = target.isMariaDb ? [NAMES[kind][0], "MariaDB"] : [NAMES[kind][1], "MySQL"];
  const problem = other
    ? `The server is ${maker}, but ${other.name} belongs to ${other.isMariaDb ? "MariaDB" : "MySQL"}, and its dumps may not load there.`
    : `${wanted} is not on the PATH.`;
  throw new MigrateError("TOOL_FAILED", `${problem} Install ${maker}'s own client programs. Nothing was changed.`);
}

/** A function that gives the command line of a client program, for a database on the target's server. */
export type Client = (database: string, flags: readonly string[]) => Program;

/**
 * Finds the installed client program of this kind for the target's server. The program is told to read no option file,
 * since one could lead to another server.
 */
export async function findClient(target: TargetDatabase, kind: Kind): Promise<Client> {
  const { name, isMariaDb } = await choose(target, kind);
  const {
    socketPath,
    host,
    port = 3306,
    user,
    password = "",
    tls,
    allowPublicKeyRetrieval,
  } = address(target.location.url);
  const args = [
    "--no-defaults",
    ...(socketPath
      ? ["--protocol=socket", `--socket=${socketPath}`]
      : ["--protocol=tcp", `--host=${host}`, `--port=${port}`]),
    ...(user ? [`--user=${user}`] : []),
    ...(await tlsFlags(tls, isMariaDb)),
    ...(allowPublicKeyRetrieval && !isMariaDb ? ["--get-server-public-key"] : []),
    ...["--default-character-set=utf8mb4", "--max-allowed-packet=1G"],
    ...(kind === "dump" && !isMariaDb ? ["--set-gtid-purged=OFF"] : []),
  ];
  const env = { ...process.env, MYSQL_PWD: password };
  return (database, flags) => ({ name, args: [...args, ...flags, "--", database], env });
}
