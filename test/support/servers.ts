import { type ChildProcess, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import {
  chmodSync,
  chownSync,
  existsSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  writeFileSync,
} from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { setTimeout } from "node:timers/promises";
import mysql from "mysql2/promise";
import postgres from "postgres";
import { freePort } from "../../backends/private-server.js";

export const PASSWORD = "test-secret";
export const GALERA = "/usr/lib/galera/libgalera_smm.so";

/** Gives a Galera node that joins its first data. The usual script would start an rsync daemon on every interface. */
const COPY_STATE = `#!/bin/sh -e
cd "$(dirname "$0")"
if [ "$2" = joiner ]; then
  echo ready 127.0.0.1
  until [ -f galera1/state ]; do sleep 0.1; done
  cat galera1/state
else
  echo flush tables
  until grep -qs : galera0/data/tables_flushed; do sleep 0.1; done
  cp galera0/data/ib* galera1/data
  cp galera0/data/mysql/*.ibd galera0/data/mysql/wsrep*.frm galera1/data/mysql
  mv galera0/data/tables_flushed galera1/state
  echo continue
  echo done "$(cat galera1/state)"
fi
`;

/** Servers refuse to run as root, so they then run as `nobody`. */
const account = process.getuid?.() === 0 ? { uid: 65534, gid: 65534 } : undefined;

export function findProgram(name: string): string | undefined {
  const root = "/usr/lib/postgresql";
  const versions = existsSync(root) ? readdirSync(root).sort((a, b) => Number(b) - Number(a)) : [];
  const folders = [
    ...versions.map((version) => join(root, version, "bin")),
    ...(process.env.PATH ?? "").split(delimiter),
  ];
  return [...folders, "/usr/sbin"].map((folder) => join(folder, name)).find(existsSync);
}

export { freePort };

/** Throwaway servers under one folder, on free loopback ports. */
export class Servers {
  private readonly children: { child: ChildProcess; signal: NodeJS.Signals; again(): Promise<void> }[] = [];
  /** Self-signed, for the name localhost. Absent without openssl. */
  readonly certificate: string | undefined;
  private readonly key: string;
  private readonly durable: boolean;

  /** `durable`: for the benchmark, the engines flush as they do by default, and there is no TLS. */
  constructor(
    private readonly root: string,
    { durable = false } = {},
  ) {
    this.durable = durable;
    chmodSync(root, 0o755);
    this.key = join(root, "key.pem");
    if (durable || !findProgram("openssl")) return;
    this.certificate = join(root, "certificate.pem");
    const subject = ["-subj", "/CN=localhost", "-addext", "subjectAltName=DNS:localhost"];
    const files = ["-keyout", this.key, "-out", this.certificate];
    // Nearly every connection of the tests makes a handshake, which costs less with this key than with RSA.
    const key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1"];
    execFileSync("openssl", ["req", "-x509", ...key, "-nodes", ...subject, ...files], { stdio: "pipe" });
    chmodSync(this.key, 0o600);
    if (account) chownSync(this.key, account.uid, account.gid);
  }

  /** `initdb` chooses the release. The default is the installed one. */
  async postgres(initdb = required("initdb")) {
    const folder = this.folder("postgres");
    const bin = dirname(initdb);
    const data = join(folder, "data");
    const passwordFile = join(folder, "password");
    writeFileSync(passwordFile, PASSWORD);
    const auth = ["--auth-host=scram-sha-256", "--auth-local=trust", `--pwfile=${passwordFile}`];
    this.run(folder, join(bin, "initdb"), [
      "-D",
      data,
      "-U",
      "postgres",
      "-E",
      "UTF8",
      "--locale=C",
      "--no-sync",
      ...auth,
    ]);
    const port = await freePort();
    const settings = {
      ...{ port, listen_addresses: "127.0.0.1", unix_socket_directories: folder, max_connections: 200 },
      ...(!this.durable && { fsync: "off" }),
      timezone: "Asia/Tokyo",
      ...(this.certificate && { ssl: "on", ssl_cert_file: this.certificate, ssl_key_file: this.key }),
    };
    const flags = Object.entries(settings).flatMap(([name, value]) => ["-c", `${name}=${value}`]);
    await this.start(folder, join(bin, "postgres"), ["-D", data, ...flags], "SIGINT", () => pingPostgres(port));
    return { port, socket: folder };
  }

  async pgbouncer(serverPort: number, mode = "transaction") {
    const folder = this.folder("pgbouncer");
    const port = await freePort();
    writeFileSync(join(folder, "users"), `"postgres" "${PASSWORD}"\n`);
    const config = `[databases]
* = host=127.0.0.1 port=${serverPort}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = ${port}
unix_socket_dir =
auth_type = scram-sha-256
auth_file = ${join(folder, "users")}
pool_mode = ${mode}
default_pool_size = 4
server_round_robin = 1
server_idle_timeout = 5
`;
    writeFileSync(join(folder, "config.ini"), config);
    await this.start(folder, required("pgbouncer"), [join(folder, "config.ini")], "SIGKILL", () => pingPostgres(port));
    return { port };
  }

  /** `settings` are further flags for the server. */
  async mysql(settings: string[] = []) {
    const grant = `GRANT ALL ON *.* TO admin IDENTIFIED BY '${PASSWORD}' WITH GRANT OPTION`;
    return this.mariadb("mysql", settings, grant);
  }

  /** A cluster of two MariaDB nodes. */
  async galera() {
    const peers = [await freePort(), await freePort()].map((port) => `127.0.0.1:${port}`);
    writeFileSync(join(this.root, "wsrep_sst_copy"), COPY_STATE, { mode: 0o755 });
    const nodes = [];
    for (const [index, peer] of peers.entries()) {
      const provider = `gmcast.listen_addr=tcp://${peer};ist.recv_addr=127.0.0.1:${await freePort()};ist.recv_bind=127.0.0.1`;
      const settings = [
        ...["--wsrep-on=ON", `--wsrep-provider=${GALERA}`, `--wsrep-provider-options=${provider};gcache.size=8M`],
        ...[`--wsrep-cluster-address=gcomm://${peers.slice(0, index)}`, `--wsrep-node-address=${peer}`],
        ...["--wsrep-sst-method=copy", "--binlog-format=ROW", "--innodb-autoinc-lock-mode=2"],
      ];
      const first = index === 0 ? "DO 0" : `GRANT ALL ON *.* TO admin IDENTIFIED BY '${PASSWORD}'`;
      nodes.push(await this.mariadb(`galera${index}`, settings, first));
    }
    return nodes;
  }

  /** The server counts as started once root has run the statement `first`. */
  private async mariadb(name: string, settings: string[], first: string) {
    const folder = this.folder(name);
    const shared = [
      "--no-defaults",
      `--datadir=${join(folder, "data")}`,
      ...(this.durable ? [] : ["--innodb-log-file-size=16M"]),
      `--tmpdir=${folder}`,
    ];
    this.run(folder, required("mariadb-install-db"), [
      ...shared,
      "--auth-root-authentication-method=normal",
      "--skip-test-db",
    ]);
    const [port, socket] = [await freePort(), join(folder, "socket")];
    const flags = [
      ...[
        `--port=${port}`,
        "--bind-address=127.0.0.1",
        `--socket=${socket}`,
        "--skip-name-resolve",
        "--max-connections=300",
      ],
      ...(this.durable ? [] : ["--innodb-flush-log-at-trx-commit=0", "--debug-no-sync"]),
      ...["--character-set-server=utf8mb4", "--default-time-zone=+09:00"],
      ...(this.certificate
        ? [`--ssl-cert=${this.certificate}`, `--ssl-key=${this.key}`, `--ssl-ca=${this.certificate}`]
        : []),
    ];
    await this.start(folder, required("mariadbd"), [...shared, ...flags, ...settings], "SIGKILL", async () => {
      const root = await mysql.createConnection({ socketPath: socket, user: "root" });
      await root.query(first).finally(() => root.end());
    });
    return { port, socket };
  }

  /** Sends SIGKILL to every process of every server. The result starts them again. Linux only. */
  async crash() {
    const crashed = this.children.splice(0);
    for (const { child } of crashed) {
      // Stopped, it can neither start another process nor tell them to tidy up.
      child.kill("SIGSTOP");
      const forked = readFileSync(`/proc/${child.pid}/task/${child.pid}/children`, "utf8").match(/\d+/g) ?? [];
      for (const pid of forked) process.kill(Number(pid), "SIGKILL");
      child.kill("SIGKILL");
      await once(child, "exit");
    }
    return async () => {
      for (const { again } of crashed) await again();
    };
  }

  async stop() {
    for (const { child, signal } of this.children.reverse()) if (child.kill(signal)) await once(child, "exit");
  }

  private folder(name: string) {
    const folder = join(this.root, name);
    mkdirSync(folder);
    if (account) chownSync(folder, account.uid, account.gid);
    return folder;
  }

  private run(cwd: string, program: string, args: string[]) {
    execFileSync(program, args, { ...account, cwd, stdio: "pipe" });
  }

  private async start(cwd: string, program: string, args: string[], signal: NodeJS.Signals, ping: () => Promise<void>) {
    const log = openSync(join(cwd, "log"), "w");
    const env = { ...process.env, PATH: `${process.env.PATH}${delimiter}${this.root}` };
    const child = spawn(program, args, { ...account, cwd, env, stdio: ["ignore", log, log] });
    this.children.push({ child, signal, again: () => this.start(cwd, program, args, signal, ping) });
    // An interrupted test run exits without its teardown.
    const end = () => child.kill(signal);
    process.once("exit", end);
    child.once("exit", () => process.off("exit", end));
    for (let tries = 0; child.exitCode === null && child.signalCode === null && tries < 600; tries++) {
      if (
        await ping().then(
          () => true,
          () => false,
        )
      )
        return;
      await setTimeout(100);
    }
    throw new Error(`${program} did not start:\n${readFileSync(join(cwd, "log"), "utf8").slice(-2000)}`);
  }
}

function required(name: string) {
  const path = findProgram(name);
  if (!path) throw new Error(`${name} is not installed`);
  return path;
}

async function pingPostgres(port: number) {
  await askPostgres(port, "SELECT 1");
}

export async function hasPostgis(port: number) {
  const found = await askPostgres(port, "SELECT FROM pg_available_extensions WHERE name = 'postgis'");
  return found.length > 0 || undefined;
}

function askPostgres(port: number, query: string) {
  const sql = postgres({
    host: "127.0.0.1",
    port,
    user: "postgres",
    password: PASSWORD,
    connect_timeout: 2,
    prepare: false,
  });
  return sql.unsafe(query).finally(() => sql.end({ timeout: 0 }));
}
