import type { Backend } from "../../../src/engine/backend.js";
import { DRAFT, type TemplateAccess, type TemplateStore, withoutDraft } from "../../../src/engine/templates.js";
import type { DatabaseUrl } from "../../../src/engine/url.js";
import { DatabaseError, MigrateError } from "../../../src/errors.js";
import type { Row } from "../../../src/migration.js";
import { dialect } from "../dialect.js";
import { type CopyPlan, contentsOf, planCopy, runCopy } from "./copy.js";

/**
 * A database cannot be renamed, so a template is built under its own name and this table says that it is finished. The
 * table's one row has a token that is new with each build, the time of the last use, and the plan for copying.
 */
const LABEL = "_migrate_template";
const MISSING = /^ER_(NO_SUCH_TABLE|BAD_DB_ERROR)$/;
const DENIED = /^ER_(DBACCESS_DENIED_ERROR|ACCESS_DENIED_ERROR|SPECIFIC_ACCESS_DENIED_ERROR)$/;

export async function templates({ url, open, signal }: TemplateAccess): Promise<TemplateStore> {
  const urlOf = (name: string): DatabaseUrl => ({ ...url, database: name });
  // A connection needs a database, and every user may enter this one.
  const admin = await open(urlOf("information_schema"));
  const select = async (query: string): Promise<Row[]> => (await admin.query(query)).rows;
  const list = async (): Promise<string[]> =>
    (await select("SELECT schema_name AS name FROM information_schema.schemata")).map(({ name }) => String(name));

  async function inside<T>(name: string, work: (backend: Backend) => Promise<T>): Promise<T> {
    const backend = await open(urlOf(name));
    return work(backend).finally(() => backend.close());
  }

  async function create(name: string): Promise<void> {
    await admin.query(`CREATE DATABASE ${name}`).catch((cause: unknown) => {
      if (!(cause instanceof DatabaseError && DENIED.test(cause.engineCode ?? ""))) throw cause;
      const problem = `freshDatabase has to create databases, and this user may not: ${cause.message}.`;
      const advice =
        "Have an administrator run GRANT ALL ON `migrate\\_%`.* TO the user, or give the URL of a server for tests.";
      throw new MigrateError("DATABASE_ERROR", `${problem} ${advice}`, { cause });
    });
  }

  async function dropOne(name: string): Promise<void> {
    // An open transaction would keep DROP waiting. A session may end by itself before it is killed.
    for (const { id } of await select(`SELECT id AS id FROM information_schema.processlist WHERE db = '${name}'`))
      await admin.query(`KILL ${id}`).catch(() => undefined);
    await admin.query(`DROP DATABASE IF EXISTS ${name}`);
  }

  async function readLabel(template: string, columns: string): Promise<Row | undefined> {
    // Where the user has no rights on a name, the server would answer that, and not that the database is missing.
    if (!(await list()).includes(template)) return undefined;
    const rows = await select(`SELECT ${columns} FROM ${template}.${LABEL}`).catch((error: unknown) => {
      if (error instanceof DatabaseError && MISSING.test(error.engineCode ?? "")) return [];
      throw error;
    });
    return rows[0];
  }

  async function copyByPlan(plan: CopyPlan, name: string): Promise<void> {
    await create(name);
    await inside(name, (backend) => runCopy(backend, plan, name, signal));
  }

  /** Resolves to the plan only if a trial copy has turned out the same as the template. */
  async function provenPlan(template: string): Promise<CopyPlan | null> {
    const trial = template + DRAFT;
    try {
      const plan = await inside(template, (backend) => planCopy(backend, template));
      if (!plan) return null;
      await copyByPlan(plan, trial);
      return (await inside(template, contentsOf)) === (await inside(trial, contentsOf)) ? plan : null;
    } catch (error) {
      if (error instanceof DatabaseError && !error.reason) return null;
      throw error;
    } finally {
      await dropOne(trial);
    }
  }

  return {
    urlOf,
    create,
    close: () => admin.close(),
    list: async () => (await list()).map(withoutDraft),
    async tryLock(template) {
      // On a cluster, a process on another node holds locks that this node does not see.
      if (admin.clustered) return undefined;
      const [{ taken } = {}] = await select(`SELECT GET_LOCK('${template}', 0) AS taken`);
      return Number(taken) === 1 ? async () => void (await admin.query(`DO RELEASE_LOCK('${template}')`)) : undefined;
    },
    async build(template, migrate) {
      // This connection holds the lock, and idles while the migrations run.
      await admin.query("SET wait_timeout = CAST(GREATEST(@@wait_timeout, 86400) AS UNSIGNED)");
      await create(template);
      await migrate(urlOf(template));
      const plan = JSON.stringify(await provenPlan(template));
      await admin.query(
        `CREATE TABLE ${template}.${LABEL} (token CHAR(36) PRIMARY KEY, used_at BIGINT, plan LONGTEXT) ${dialect.tableOptions}`,
      );
      await admin.query(`INSERT INTO ${template}.${LABEL} VALUES (UUID(), ${dialect.now}, ?)`, { values: [plan] });
    },
    async copy(template, name) {
      if (admin.clustered) return "uncopyable";
      const label = await readLabel(template, "token, plan");
      if (!label) return "missing";
      const plan: CopyPlan | null = JSON.parse(String(label.plan));
      // Another process may drop the template meanwhile. It drops the label first.
      const isIntact = async (): Promise<boolean> => (await readLabel(template, "token"))?.token === label.token;
      try {
        await admin.query(`UPDATE ${template}.${LABEL} SET used_at = ${dialect.now}`);
        if (!plan) return "uncopyable";
        await copyByPlan(plan, name);
        if (await isIntact()) return "copied";
      } catch (error) {
        if (await isIntact()) throw error;
      }
      await dropOne(name);
      return "missing";
    },
    async idleMs(template) {
      const label = await readLabel(template, `${dialect.now} - used_at AS seconds`);
      return label ? Number(label.seconds) * 1000 : Number.POSITIVE_INFINITY;
    },
    async drop(name) {
      const present = await list();
      if (present.includes(name)) await admin.query(`DROP TABLE IF EXISTS ${name}.${LABEL}`);
      for (const found of [name, name + DRAFT]) if (present.includes(found)) await dropOne(found);
    },
  };
}
