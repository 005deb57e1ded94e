import { randomBytes } from "node:crypto";
import postgres from "postgres";
import { expect, it } from "vitest";
import {
  apply,
  auditRoles,
  createLogin,
  createRoles,
  dropLogin,
  dropRoles,
  grantRoles,
  listLogins,
  revokeRoles,
  setDatabaseAccess,
} from "../../../src/index.js";
import { cleanUp } from "../../support/clean-up.js";
import { run } from "../../support/cli.js";
import { available, createDatabase, onEngines } from "../../support/engines.js";
import { folderWith } from "../../support/files.js";
import { failure } from "../../support/project.js";
import { rolePrefix } from "../../support/roles.js";

const SECRET = `it's \\ a secret`;

async function town(prefix = rolePrefix()) {
  const db = await createDatabase.postgres();
  await db.query(`CREATE SCHEMA "Da ta"; CREATE TABLE "Da ta".pipe (id serial, note text)`);
  const [viewer, editor] = [`${prefix}viewer`, `${prefix}ed"itor;`];
  const roles = [
    { name: viewer, description: "it's for reading", permissions: [{ type: "read" as const, schemas: ["Da ta"] }] },
    { name: editor, inherit: viewer, permissions: [{ type: "write" as const, schemas: ["Da ta"] }] },
  ];
  const warnings: string[] = [];
  const options = { database: db.url, config: false, roles, logger: { warn: (text: string) => warnings.push(text) } };

  /** A new login that is a member of the role, and a way to try SQL as it. */
  async function memberOf(role: string, suffix?: string) {
    const name = `${prefix}${randomBytes(3).toString("hex")}`;
    await createLogin({ ...options, name, loginPassword: SECRET });
    await grantRoles({ ...options, only: [role], suffix, to: name });
    async function may(sql: string, database = db.name) {
      const pool = postgres({
        host: "127.0.0.1",
        port: available.postgres?.port,
        user: name,
        password: SECRET,
        database,
      });
      cleanUp(() => pool.end({ timeout: 0 }));
      return pool.unsafe(sql).then(
        () => true,
        (error) => (error.code === "42501" ? false : Promise.reject(error)),
      );
    }
    return { name, may };
  }
  return { db, prefix, viewer, editor, options, warnings, memberOf };
}

const READ = `SELECT * FROM "Da ta".pipe`;
const WRITE = `INSERT INTO "Da ta".pipe (note) VALUES ('x')`;

onEngines(["postgres"], () => {
  it("lets a reader read and a writer write, in later tables too, until that is revoked", async () => {
    const { db, viewer, editor, options, memberOf } = await town();
    await createRoles(options);
    await db.query(`CREATE TABLE "Da ta".later (id serial)`);
    const [reader, writer] = [await memberOf(viewer), await memberOf(editor)];
    const tried = [READ, WRITE, `SELECT * FROM "Da ta".later`, `INSERT INTO "Da ta".later DEFAULT VALUES`];
    expect(await Promise.all(tried.map((sql) => reader.may(sql)))).toEqual([true, false, true, false]);
    expect(await Promise.all(tried.map((sql) => writer.may(sql)))).toEqual([true, true, true, true]);

    await revokeRoles({ ...options, only: [editor] });
    expect([await reader.may(READ), await writer.may(READ)]).toEqual([true, false]);
    await grantRoles(options);
    expect(await db.column(`SELECT pg_has_role('${editor}', '${viewer}', 'USAGE')`)).toEqual([true]);
    expect(await listLogins({ ...options, memberOf: editor })).toEqual({ roles: [writer.name] });
    await revokeRoles({ ...options, from: writer.name });
    expect(await writer.may(READ)).toBe(false);
  });

  it("keeps the roles of two databases apart by their suffixes", async () => {
    const bern = await town();
    const thun = await town(bern.prefix);
    await Promise.all([
      createRoles({ ...bern.options, suffix: "bern" }),
      createRoles({ ...thun.options, suffix: "thun" }),
    ]);
    const [local, plain] = [await bern.memberOf(bern.editor, "bern"), await bern.memberOf(bern.editor)];
    expect([await local.may(WRITE), await local.may(READ, thun.db.name), await plain.may(READ)]).toEqual([
      true,
      false,
      false,
    ]);
    expect(await bern.db.column(`SELECT pg_has_role('${bern.editor}_bern', '${bern.viewer}_bern', 'USAGE')`)).toEqual([
      true,
    ]);
    expect((await auditRoles(bern.options)).ok).toBe(true);
    expect((await failure(createRoles({ ...bern.options, suffix: "x".repeat(60) }))).message).toContain("63 bytes");
  });

  it("audits missing roles, missing privileges, excess ones and strangers", async () => {
    const { db, prefix, viewer, editor, options } = await town();
    expect(await auditRoles(options)).toMatchObject({ ok: false, missingRoles: [viewer, editor] });
    await createRoles(options);
    expect((await auditRoles(options)).ok).toBe(true);
    await db.query(`GRANT UPDATE (note) ON "Da ta".pipe TO ${viewer}; REVOKE DELETE ON "Da ta".pipe FROM "${editor.replace('"', '""')}";
      CREATE ROLE ${prefix}spy; GRANT USAGE ON SCHEMA "Da ta" TO ${prefix}spy; GRANT SELECT ON "Da ta".pipe TO ${prefix}spy`);
    const { ok, roles } = await auditRoles(options);
    expect(ok).toBe(false);
    expect(roles).toMatchObject([
      { name: editor, schemas: [{ expected: "write", write: "some", ok: false }] },
      { name: viewer, schemas: [{ expected: "read", read: "all", write: "some", ok: false }] },
      { name: `${prefix}spy`, kind: "other", schemas: [{ read: "all", write: "none" }] },
    ]);
  });

  it("drops a role that owns a table only by force, and keeps the table", async () => {
    const { db, prefix, editor, options, memberOf } = await town();
    const left = () => db.column(`SELECT rolname FROM pg_roles WHERE starts_with(rolname, '${prefix}')`);
    await createRoles(options);
    const { name } = await memberOf(editor);
    await db.query(`ALTER TABLE "Da ta".pipe OWNER TO "${editor.replace('"', '""')}"; ${WRITE}`);
    expect((await failure(dropRoles(options))).message).toContain("--force");
    expect((await failure(dropLogin({ ...options, name: editor }))).message).toContain(
      "cannot log in, and drop-login drops only",
    );
    expect(await left()).toHaveLength(3);
    await dropRoles({ ...options, force: true });
    await dropLogin({ ...options, name });
    expect(await left()).toEqual([]);
    expect(await db.query(READ)).toHaveLength(1);
  });

  it("warns of a schema that a run has not made", async () => {
    const { db, viewer, options, warnings, memberOf } = await town();
    const roles = [{ name: viewer, permissions: [{ type: "read" as const, schemas: ["app", "Da ta"] }] }];
    await apply({ ...options, roles, migrations: [{ id: "a", sql: "CREATE TABLE a (i int)" }] });
    expect(warnings).toEqual([expect.stringContaining('"app" does not exist')]);
    expect(await db.applied()).toEqual(["a"]);
    expect(await (await memberOf(viewer)).may(READ)).toBe(true);
  });

  it("lets only the named roles connect", async () => {
    const { viewer, editor, options, memberOf } = await town();
    await createRoles(options);
    const [reader, writer] = [await memberOf(viewer), await memberOf(editor)];
    await failure(setDatabaseAccess({ ...options, grantConnect: ["no such role"] }));
    expect((await setDatabaseAccess({ ...options, keepPublic: true })).everyone).toBe(true);
    expect(await setDatabaseAccess({ ...options, grantConnect: [editor] })).toMatchObject({
      everyone: false,
      roles: ["postgres", editor],
    });
    expect([await reader.may("SELECT 1"), await writer.may("SELECT 1")]).toEqual([false, true]);
  });

  it("takes PUM's flags for a module's roles", async () => {
    const { db, prefix, viewer } = await town();
    const root = folderWith({
      ".pum.yaml": `pum: {module: m}\nroles:\n- {name: ${viewer}, permissions: [{type: read, schemas: [Da ta]}]}`,
    });
    const role = (...args: string[]) => run(["--pg-connection", db.url, "role", ...args], root);
    expect(await role("list", "--check")).toMatchObject({
      code: 1,
      stdout: expect.stringContaining(`Missing roles: ${viewer}`),
    });
    await role("create", "--suffix", "x");
    await role("create-login", "--name", `${prefix}anna`);
    expect((await role("revoke", "--to", `${prefix}anna`)).code).toBe(2);
    await role("grant", "--suffix", "x", "--to", `${prefix}anna`, "--roles", viewer);
    expect((await role("members", "--roles", `${viewer}_x`)).stdout).toBe(`${prefix}anna\n`);
    expect(await role("list", "--check")).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/anna +member, login .* all +none/),
    });
  });
});

it("says that SQLite and MySQL have no roles, without connecting", async () => {
  for (const database of [
    `sqlite:///${folderWith({})}/none/a.db`,
    `mysql://nobody@/x?unix_socket=${folderWith({})}/none`,
  ]) {
    expect(await failure(createRoles({ database, config: false, roles: [{ name: "a" }] }))).toMatchObject({
      code: "UNSUPPORTED",
    });
    expect(await failure(setDatabaseAccess({ database, config: false }))).toMatchObject({ code: "UNSUPPORTED" });
  }
});
