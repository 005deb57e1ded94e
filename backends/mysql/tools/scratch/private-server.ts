import { execFile } from "node:child_process";
import { realpathSync } from "node:fs";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import type { Model, PrivateServer, PrivateServerOptions } from "../../../../src/engine/scratch.js";
import { loginFor, randomPassword, scratchName } from "../../../../src/engine/scratch-names.js";
import { blankUrl } from "../../../../src/engine/url.js";
import { MigrateError } from "../../../../src/errors.js";
import { findPrograms, freePort, ServerHome, withParameters } from "../../../private-server.js";

/** Where packages keep the server's program, which may be off an ordinary user's PATH. */
const PACKAGES = [
  "/usr/sbin",
  "/usr/libexec",
  "/usr/bin",
  "/usr/local/mysql/bin",
  "/opt/homebrew/bin",
  "/usr/local/bin",
];

interface Installed {
  path: string;
  /** As a model has it. */
  release: string;
}

export async function startPrivate({ model, parameters, open, signal }: PrivateServerOptions): Promise<PrivateServer> {
  const { path, release } = await findServer(model);
  const home = new ServerHome("SIGKILL", signal);
  try {
    const [user, password, port] = [loginFor(scratchName()), randomPassword(), await freePort()];
    const maria = release.startsWith("MariaDB");
    const shared = [
      ...["--no-defaults", `--datadir=${join(home.folder, "data")}`, `--tmpdir=${home.folder}`],
      // The data is thrown away, so nothing has to reach the disk.
      ...["--innodb-flush-log-at-trx-commit=0", "--innodb-doublewrite=0"],
      ...(maria ? ["--innodb-log-file-size=16M", "--debug-no-sync"] : ["--skip-log-bin", "--mysqlx=OFF"]),
      ...settingFlags(model, release),
    ];
    if (maria) await home.run(findInstaller(path), [...shared, "--skip-test-db"]);
    else await home.run(path, [...shared, "--initialize"]);
    const account = `'${user}'@'%'`;
    const setUp = `CREATE USER ${account} IDENTIFIED BY '${password}';\nGRANT ALL ON *.* TO ${account} WITH GRANT OPTION;\n`;
    const url = { ...blankUrl("mysql"), user, password, hosts: [{ host: "127.0.0.1", port }], database: "mysql" };
    const flags = [
      ...[`--port=${port}`, "--bind-address=127.0.0.1", "--socket=socket", "--skip-name-resolve"],
      ...[
        `--init-file=${home.write("set-up.sql", setUp)}`,
        `--secure-file-priv=${home.folder}`,
        "--max-allowed-packet=1G",
      ],
    ];
    const admin = await home.serve(path, [...shared, ...flags], () => open(url));
    try {
      for (const { creation } of model?.roles ?? []) await admin.query(creation);
    } finally {
      await admin.close();
    }
    return { url: withParameters(url, parameters, ["init_command", "sql_mode", "time_zone"]), remove: home.remove };
  } catch (error) {
    await home.remove();
    throw error;
  }
}

/** The model's settings, unless it is another release, which may know other values. */
function settingFlags(model: Model | undefined, release: string): string[] {
  const settings = model?.release === release ? model.settings : { character_set_server: "utf8mb4" };
  return Object.entries(settings).map(([name, value]) => `--${name}=${value}`);
}

/** The server of the model's release if that is installed, and otherwise the first that is found. */
async function findServer(model: Model | undefined): Promise<Installed> {
  const paths = ["mariadbd", "mysqld"]
    .flatMap((name) => findPrograms(name, PACKAGES))
    .map((path) => realpathSync(path));
  const found: Installed[] = [];
  for (const path of new Set(paths)) {
    const { stdout } = await promisify(execFile)(path, ["--no-defaults", "--version"]).catch(() => ({ stdout: "" }));
    const version = /Ver (\d+\.\d+)/.exec(stdout)?.[1];
    if (version) found.push({ path, release: `${/MariaDB/.test(stdout) ? "MariaDB" : "MySQL"} ${version}` });
  }
  const chosen = found.find(({ release }) => release === model?.release) ?? found[0];
  if (chosen) return chosen;
  const problem = "A private server needs the program mariadbd or mysqld, which was not found.";
  throw new MigrateError("TOOL_FAILED", `${problem} Install the server of MariaDB or MySQL.`);
}

function findInstaller(server: string): string {
  const beside = ["../bin", "../scripts"].map((folder) => join(dirname(server), folder));
  const [installer] = ["mariadb-install-db", "mysql_install_db"].flatMap((name) => findPrograms(name, beside));
  if (installer) return installer;
  throw new MigrateError(
    "TOOL_FAILED",
    "A private MariaDB server needs the program mariadb-install-db, which was not found.",
  );
}
