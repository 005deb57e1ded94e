import { once } from "node:events";
import { readFileSync } from "node:fs";
import { connect, createServer, type Socket } from "node:net";
import { inspect } from "node:util";
import { expect, onTestFinished, test } from "vitest";
import { apply, history } from "../../src/index.js";
import { available, onEngines, SERVERS } from "../support/engines.js";
import { failure, project, tableMigration } from "../support/project.js";
import { freePort, PASSWORD } from "../support/servers.js";

async function listen(port: number, onSocket: (socket: Socket) => void) {
  const server = createServer((socket) => onSocket(socket.on("error", () => {}))).listen(port, "127.0.0.1");
  onTestFinished(() => void server.close());
  await once(server, "listening");
}

onEngines(SERVERS, (create, engine) => {
  const { port, socket } = available[engine] ?? {};
  const onPort = (url: string, other: number) => url.replace(`:${port}/`, `:${other}/`);
  const pipeTo = (client: Socket) => {
    const upstream = connect(port, "127.0.0.1").on("error", () => {});
    client.pipe(upstream).pipe(client);
  };

  async function encrypted(database: string) {
    let answer: unknown;
    async function ask(db) {
      answer =
        engine === "postgres"
          ? (await db.query("SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()"))[0].ssl
          : (await db.query("SHOW STATUS LIKE 'Ssl_cipher'"))[0].Value !== "";
    }
    await apply({ database, migrations: [{ id: "a", apply: ask }] });
    return answer;
  }

  const CA = available.certificate;
  const inline = (more: object) => CA && encodeURIComponent(JSON.stringify({ ca: readFileSync(CA, "utf8"), ...more }));
  const TLS = {
    postgres: [
      ["127.0.0.1", "", true],
      ["127.0.0.1", "sslmode=disable", false],
      ["127.0.0.1", "sslmode=require", true],
      ["127.0.0.1", `sslmode=verify-ca&sslrootcert=${CA}`, true],
      ["localhost", `sslmode=verify-full&sslrootcert=${CA}`, true],
      ["127.0.0.1", `sslmode=verify-full&sslrootcert=${CA}`, /does not match/],
      ["localhost", "sslmode=verify-full", /self-signed/],
      ["localhost", "sslmode=requre", /sslmode must be one of/],
      ["localhost", "ssl_mode=require", /unknown parameter "ssl_mode"/],
      ["127.0.0.1", "sslmode=no-verify", true],
      ["127.0.0.1", "ssl=no-verify", true],
      ["127.0.0.1", "uselibpqcompat=true&sslmode=require&channel_binding=require", true],
      ["localhost", "sslmode=require&sslaccept=strict", /self-signed/],
      ["localhost", `sslaccept=strict&sslcert=${CA}`, true],
      ["127.0.0.1", `sslaccept=strict&sslcert=${CA}`, /does not match/],
      ["127.0.0.1", `sslaccept=accept_invalid_certs&sslcert=${CA}`, true],
      ["localhost", "sslaccept=strct", /sslaccept must be one of/],
      ["localhost", 'ssl={"rejectUnauthorized":true}', /self-signed/],
      ["localhost", "ssl_min_protocol_version=TLSv1.3", true],
      ["localhost", "gssencmode=require", /no GSSAPI/],
    ],
    mysql: [
      ["127.0.0.1", "", true],
      ["127.0.0.1", "ssl-mode=DISABLED", false],
      ["127.0.0.1", "ssl-mode=REQUIRED", true],
      ["127.0.0.1", `ssl=1&sslca=${CA}`, true],
      ["localhost", `ssl-mode=VERIFY_IDENTITY&ssl-ca=${CA}`, true],
      ["127.0.0.1", `ssl-mode=VERIFY_IDENTITY&ssl-ca=${CA}`, /IP: 127.0.0.1 is not in/],
      ["localhost", "ssl-mode=VERIFY_CA", /self-signed/],
      ["localhost", "ssl-mode=REQUIRD", /ssl-mode must be one of/],
      ["localhost", "useTLS=true", /unknown parameter "useTLS"/],
      ["localhost", "tls=true", /self-signed/],
      ["127.0.0.1", "tls=skip-verify", true],
      ["127.0.0.1", "tls=false", false],
      ["localhost", "tls=custom", /tls must be one of/],
      ["localhost", "sslaccept=strict", /self-signed/],
      ["localhost", "sslaccept=strict&ssl=0", /self-signed/],
      ["localhost", `sslaccept=strict&sslcert=${CA}`, true],
      ["127.0.0.1", `sslaccept=strict&sslcert=${CA}`, /IP: 127.0.0.1 is not in/],
      ["127.0.0.1", "sslaccept=accept_invalid_certs", true],
      ["127.0.0.1", 'ssl={"rejectUnauthorized":false}', true],
      ["localhost", 'ssl={"rejectUnauthorized":true}', /self-signed/],
      ["localhost", "ssl={}", /self-signed/],
      ["127.0.0.1", `ssl=${inline({})}`, true],
      ["127.0.0.1", `ssl=${inline({ verifyIdentity: true })}`, /IP: 127.0.0.1 is not in/],
      ["localhost", 'ssl={"rejectUnauthorised":false}', /unknown option.*"rejectUnauthorized"/],
      ["localhost", 'ssl={"rejectUnauthorized":"false"}', /must have a boolean/],
      ["localhost", "ssl={rejectUnauthorized:true}", /not valid JSON/],
      ["localhost", "ssl=Amazon+RDS", /self-signed/],
    ],
  };

  test.skipIf(!CA).each(TLS[engine])("TLS is as asked, or refused (%#)", async (host, query, expected) => {
    const result = encrypted(`${(await create()).url.replace("127.0.0.1", host)}?${query}`);
    if (expected instanceof RegExp) await expect(result).rejects.toThrow(expected);
    else expect(await result).toBe(expected);
  });

  test("a server without TLS is used only if TLS was not demanded", async () => {
    const plainPort = await freePort();
    // Passes everything on, except for the server's offer of TLS.
    await listen(plainPort, async (client) => {
      const upstream = connect(port, "127.0.0.1").on("error", () => {});
      const [first] = await once(engine === "postgres" ? client : upstream, "data");
      if (engine === "mysql") first[first.indexOf(0, 5) + 15] &= ~0x08;
      client.write(engine === "postgres" ? "N" : first);
      client.pipe(upstream).pipe(client);
    });
    const url = onPort((await create()).url, plainPort);
    const demands = {
      postgres: ["sslmode=require", "sslmode=no-verify", "sslaccept=strict", "ssl_min_protocol_version=TLSv1.2"],
      mysql: [
        "ssl-mode=REQUIRED",
        "sslaccept=accept_invalid_certs",
        "tls=skip-verify",
        'ssl={"rejectUnauthorized":false}',
      ],
    };
    for (const query of demands[engine]) await expect(encrypted(`${url}?${query}`)).rejects.toThrow(/does not support/);
    expect(await encrypted(url)).toBe(false);
  });

  test("yoyo's driver suffixes and socket parameters work", async () => {
    const p = await project(tableMigration("a"), create);
    const database =
      engine === "postgres"
        ? `postgresql+psycopg://postgres@:${port}/${p.db.name}?host=${socket}`
        : `mysql+mysqldb://root@/${p.db.name}?unix_socket=${socket}`;
    await apply({ ...p.options, database });
    expect(await p.db.tables()).toEqual(["t_a"]);
  });

  test("a password of awkward characters works percent-encoded", async () => {
    const db = await create();
    const password = "?#/%+@; é";
    const user = engine === "postgres" ? `ROLE ${db.name}` : `USER ${db.name}`;
    await db.query(
      engine === "postgres"
        ? `CREATE ${user} LOGIN PASSWORD '${password}'`
        : `GRANT SELECT ON ${db.name}.* TO ${db.name} IDENTIFIED BY '${password}'`,
    );
    onTestFinished(() => db.query(`DROP ${user}`));
    const database = db.url.replace(/\/\/.*@/, `//${db.name}:${encodeURIComponent(password)}@`);
    expect(await history({ database, migrations: [{ id: "a", apply: "" }] })).toMatchObject([{ status: "unapplied" }]);
  });

  test("no password reaches any output", async () => {
    const secretive =
      engine === "postgres"
        ? "ALTER ROLE absent PASSWORD 'CANARY' oops"
        : "ALTER USER absent oops IDENTIFIED BY 'CANARY'";
    const p = await project({ "a.sql": secretive }, create);
    const wrong = p.db.url.replace(PASSWORD, "CANARY%zz");
    const runs = [
      ["apply", "-vvv"],
      ["apply", "--json"],
      ["apply", "--dry-run"],
      ["apply", "-vvv", "-d", wrong],
      ["apply", wrong],
      ["apply", `--databse=${wrong}`],
    ];
    const outputs = [
      ...(await Promise.all(runs.map((args) => p.cli(...args)))).map(({ stdout, stderr }) => stdout + stderr),
      inspect(await failure(apply(p.options)), { depth: null, showHidden: true }),
      inspect(await failure(apply({ ...p.options, database: wrong })), { depth: null, showHidden: true }),
    ];
    for (const output of outputs) expect(output).toMatch(new RegExp(`^(?![\\s\\S]*(CANARY|${PASSWORD})).`));
  });

  test("--wait outlasts a server that is still starting, and not a wrong password", async () => {
    const p = await project(tableMigration("a"), create);
    const latePort = await freePort();
    const url = onPort(p.db.url, latePort);
    expect(await p.cli("apply", "-d", url)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("Cannot connect"),
    });
    const run = p.start("apply", "-d", url, "--wait", "100");
    await expect.poll(() => run.output.stderr).toContain("Waiting for");
    await listen(latePort, pipeTo);
    expect([(await run.ended).code, await p.db.tables()]).toEqual([0, ["t_a"]]);
    expect((await p.cli("apply", "-d", p.db.url.replace(PASSWORD, "wrong"), "--wait", "1000")).code).toBe(1);
  });

  test("the health check fails for a server that accepts and never answers", async () => {
    const p = await project({}, create, "check_timeout = 300ms");
    const mutePort = await freePort();
    await listen(mutePort, () => {});
    const check = (...flags: string[]) => p.cli("history", "--check", "-d", onPort(p.db.url, mutePort), ...flags);
    const failure = (text: string) => ({ code: 1, stderr: expect.stringContaining(text) });
    expect(await check()).toMatchObject(failure("did not answer within 0.3 s"));
    expect(await check("--check-timeout", "0.1")).toMatchObject(failure("did not answer within 0.1 s"));
  });
});
