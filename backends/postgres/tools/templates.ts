import type { Backend } from "../../../src/engine/backend.js";
import { DRAFT, type TemplateAccess, type TemplateStore, withoutDraft } from "../../../src/engine/templates.js";
import type { DatabaseUrl } from "../../../src/engine/url.js";
import { codeOf, DatabaseError, MigrateError, messageOf } from "../../../src/errors.js";
import { sha256 } from "../../../src/text/checksum.js";
import { dialect } from "../dialect.js";
import { type Property, propertiesOf } from "./database-properties.js";
import { column } from "./names.js";
import { dropThrowaway } from "./throwaway.js";

const { quoteName, quoteText } = dialect;

const NO_SUCH_DATABASE = "3D000";
const NO_PRIVILEGE = "42501";
/** A use is written down at most this often, since the write has to wait for the copies that are being made. */
const NOTE_USE_MS = 60_000;

/** What a template's comment holds, as JSON. */
interface Label {
  /** When the template was last used, by the server's clock. */
  usedAtMs: number;
  /** What a copy has to be given, as it was before this label took the place of the comment. */
  properties: Property[];
}

export async function templates(access: TemplateAccess): Promise<TemplateStore> {
  const urlOf = (name: string): DatabaseUrl => ({ ...access.url, database: name });
  const { admin, blank } = await connectToServer(access);
  const run = (statement: string): Promise<unknown> => admin.query(statement, { signal: access.signal });

  async function createFrom(source: string, name: string): Promise<void> {
    await run(`CREATE DATABASE ${name} TEMPLATE ${source}`).catch(async (error: unknown) => {
      if (engineCodeOf(error) !== NO_PRIVILEGE) throw error;
      const [user = ""] = await column(admin, "SELECT pg_catalog.quote_ident(current_user) AS name");
      const advice = `Have a superuser run ALTER ROLE ${user} CREATEDB, or give the URL of a server for tests.`;
      const problem = `freshDatabase has to create databases, and the user ${user} may not: ${messageOf(error)}.`;
      throw new MigrateError("DATABASE_ERROR", `${problem} ${advice}`, { cause: error });
    });
  }

  async function create(name: string): Promise<void> {
    await createFrom(blank, name);
    // Since PostgreSQL 15 only the database's owner may create in `public`, and on_connect may switch to another role.
    const project = await access.open(urlOf(name), { asProject: true });
    const [role = ""] = await column(project, "SELECT current_user AS name").finally(() => project.close());
    await run(`ALTER DATABASE ${name} OWNER TO ${quoteName(role)}`);
  }

  async function readLabel(template: string): Promise<(Label & { nowMs: number }) | undefined> {
    const { rows } = await admin.query(
      `SELECT pg_catalog.shobj_description(oid, 'pg_database') AS label, (${dialect.now})::text AS now
       FROM pg_catalog.pg_database WHERE datname = '${template}'`,
    );
    const { label, now } = rows[0] ?? {};
    return typeof label === "string" ? { ...JSON.parse(label), nowMs: Number(now) * 1000 } : undefined;
  }

  async function writeLabel(database: string, properties: Property[]): Promise<void> {
    const [now] = await column(admin, `SELECT (${dialect.now})::text AS name`);
    const label: Label = { usedAtMs: Number(now) * 1000, properties };
    await run(`COMMENT ON DATABASE ${database} IS ${quoteText(JSON.stringify(label))}`);
  }

  return {
    hasSchemas: true,
    urlOf,
    create,
    close: () => admin.close(),
    async list() {
      const query = "SELECT datname AS name FROM pg_catalog.pg_database WHERE pg_catalog.pg_has_role(datdba, 'USAGE')";
      return (await column(admin, query)).map(withoutDraft);
    },
    async tryLock(template) {
      const key = BigInt(`0x${sha256(template).slice(0, 15)}`);
      const [taken] = await column(admin, `SELECT pg_catalog.pg_try_advisory_lock(${key}::int8)::text AS name`);
      if (taken !== "true") return undefined;
      return async () => void (await admin.query(`SELECT pg_catalog.pg_advisory_unlock(${key}::int8)`));
    },
    async build(template, migrate) {
      const draft = template + DRAFT;
      await create(draft);
      await migrate(urlOf(draft));
      await writeLabel(draft, await propertiesOf(admin, draft));
      // A database can be neither renamed nor copied while anyone is connected to it.
      await run(`ALTER DATABASE ${draft} ALLOW_CONNECTIONS false`);
      await run(
        `SELECT pg_catalog.pg_terminate_backend(pid) FROM pg_catalog.pg_stat_activity
         WHERE datname = '${draft}' AND pg_catalog.pg_has_role(usesysid, 'USAGE')`,
      );
      await run(`ALTER DATABASE ${draft} RENAME TO ${template}`);
    },
    async copy(template, name) {
      const label = await readLabel(template);
      if (!label) return "missing";
      try {
        if (label.nowMs - label.usedAtMs > NOTE_USE_MS) await writeLabel(template, label.properties);
        await createFrom(template, name);
      } catch (error) {
        // Another process has dropped the template since the label was read.
        if (engineCodeOf(error) === NO_SUCH_DATABASE) return "missing";
        throw error;
      }
      for (const statement of label.properties) await run(statement.join(name));
      return "copied";
    },
    async idleMs(template) {
      const label = await readLabel(template);
      return label ? label.nowMs - label.usedAtMs : Number.POSITIVE_INFINITY;
    },
    async drop(name) {
      const query = "SELECT datname AS name FROM pg_catalog.pg_database WHERE datname IN ($1, $2)";
      for (const found of await column(admin, query, name, name + DRAFT))
        await dropThrowaway(admin, found, () => access.open(urlOf(found)));
    },
  };
}

/**
 * An advisory lock holds only within one database, so every process has to pick the same one. Some hosts have no
 * `postgres`. A connection to template1 keeps others from copying that, so `blank` is then template0.
 */
async function connectToServer({ url, open }: TemplateAccess): Promise<{ admin: Backend; blank: string }> {
  const server = await open({ ...url, database: "postgres" }).then(
    (admin) => ({ admin, blank: "template1" }),
    async (error: unknown) => {
      const cause = error instanceof Error ? engineCodeOf(error.cause) : undefined;
      if (codeOf(error) !== "CONNECTION_FAILED" || !/^(3D000|42501|28000|55000)$/.test(cause ?? "")) throw error;
      const admin = await open({ ...url, database: "template1" }).catch(() => Promise.reject(error));
      return { admin, blank: "template0" };
    },
  );
  if (!server.admin.pooled) return server;
  await server.admin.close();
  throw new MigrateError(
    "UNSUPPORTED",
    "freshDatabase cannot work through a connection pooler, which connects only to the databases that it is configured for. " +
      'Give the URL of the server itself or, if the pooler keeps one session for each client, set lockMode to "session".',
  );
}

function engineCodeOf(error: unknown): string | undefined {
  return error instanceof DatabaseError ? error.engineCode : undefined;
}
