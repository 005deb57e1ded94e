import type { ScratchGuard } from "../../config/context.js";
import type { Backend } from "../../engine/backend.js";
import type { Login, Model, Open, ScratchDatabase } from "../../engine/scratch.js";
import type { LockWatch } from "../../engine/toolkit.js";
import type { DatabaseUrl } from "../../engine/url.js";
import { MigrateError, messageOf } from "../../errors.js";
import { connect, redirected } from "../../run/connect.js";
import type { Project } from "../../sources/project.js";
import { readScratchBase } from "./base.js";
import { chooseConfinement } from "./choose-confinement.js";
import { type Confinement, type ConfinementChoice, stepDown } from "./confinement.js";
import { type GuardRules, scratchGuardOf } from "./guard.js";
import { optionalTarget, type ScratchSetup } from "./setup.js";

/** A database on which migrations can be tried, confined as well as its server allows. */
export interface ConfinedDatabase {
  /** The migrations connect with this URL. */
  url: DatabaseUrl;
  /** The URL of the database's server, with the user's own login. */
  server: DatabaseUrl;
  hasSchemas: boolean;
  rules: GuardRules;
  /**
   * Reads the stored code that the database holds now. Resolves to a function that makes the guard for one migration.
   */
  prepareGuards(): Promise<(watch?: LockWatch) => ScratchGuard>;
  /** Runs `action` after the database has been dropped. A failure is a warning that begins with `leftover`. */
  afterDrop(leftover: string, action: () => Promise<void>): void;
}

export interface ConfinedDatabaseOptions {
  /** Set if the database will hold a copy of the target, which may name any role of the target's server. */
  forCopy?: boolean;
  /**
   * A database of the user's that serves in place of a new one, unless a login or a private server is to confine the
   * work.
   */
  fallback?: DatabaseUrl;
}

type CleanUp = [leftover: string, action: () => Promise<void>];

/**
 * Makes a scratch database for `work`, and removes it whatever happens. If its confinement turns out to be
 * impossible, `work` is called again, on a new database with the next best one.
 */
export async function withConfinedDatabase<T>(
  project: Project,
  setup: ScratchSetup,
  work: (confined: ConfinedDatabase) => Promise<T>,
  options: ConfinedDatabaseOptions = {},
): Promise<T> {
  const choice = await chooseConfinement(project, setup);
  for (;;) {
    const { confinement } = choice;
    const cleanUps: CleanUp[] = [];
    try {
      const result = await work(await createConfined({ project, setup, choice, cleanUps, ...options }));
      if (choice.confinement === confinement) return result;
    } catch (error) {
      if (choice.confinement === confinement || project.signal?.aborted) throw error;
    } finally {
      for (const [leftover, action] of cleanUps.reverse()) {
        await action().catch((error: unknown) =>
          project.emit({ type: "warning", message: `${leftover}: ${messageOf(error)}` }),
        );
      }
    }
  }
}

interface Attempt extends ConfinedDatabaseOptions {
  project: Project;
  setup: ScratchSetup;
  choice: ConfinementChoice;
  /** The clean-ups, which run in the reverse order. */
  cleanUps: CleanUp[];
}

async function createConfined(attempt: Attempt): Promise<ConfinedDatabase> {
  const { project, setup, choice, cleanUps, fallback } = attempt;
  const { toolkit } = setup;
  const { confinement } = choice;
  const open: Open = (url) => connect(redirected(project, url), "write");
  async function using<T>(url: DatabaseUrl, work: (backend: Backend) => Promise<T>): Promise<T> {
    const backend = await open(url);
    return work(backend).finally(() => backend.close());
  }
  /** Gives up on this confinement if `step` fails. */
  const orElse = <T>(next: Confinement, step: Promise<T>): Promise<T> =>
    step.catch((error: unknown) => {
      if (error instanceof MigrateError) stepDown(choice, next, messageOf(error));
      throw error;
    });

  const server = await serverFor(attempt, using);
  const beforeDatabase = cleanUps.length;
  let database: ScratchDatabase;
  if (fallback && (confinement === "text" || confinement === "other server"))
    database = { url: fallback, drop: async () => {} };
  else {
    const creating = toolkit.createScratch(server, open, choice.model);
    database = await (fallback && confinement === "login" ? orElse("text", creating) : creating);
    cleanUps.push([`The scratch database ${database.url.database} was not dropped`, database.drop]);
    if (toolkit.servers) await using(database.url, (backend) => refuseDetour(setup, backend, database.url));
  }
  let login: Login | undefined;
  if (confinement === "login") {
    login = await orElse("text", createLogin(database));
    // The server's rules for logging in, or the project's on_connect, may refuse a new login.
    await orElse(
      "stand-in server",
      using(login.url, async () => {}),
    );
  }
  const isCutOff = await using(database.url, (backend) => toolkit.cutOff(backend, login?.url.user));
  if (toolkit.servers) announce(attempt, login?.leak);

  const rules: GuardRules = {
    ...{ confinement, isCutOff, leaks: login?.leak !== undefined, observe: database.observe },
    outgrow: (obstacle) => stepDown(choice, "stand-in server", obstacle),
  };
  return {
    url: login?.url ?? database.url,
    server: server ?? database.url,
    hasSchemas: database.hasSchemas ?? false,
    rules,
    async prepareGuards() {
      const guard = await using(database.url, toolkit.guard);
      return (watch) => scratchGuardOf(guard, rules, watch);
    },
    afterDrop: (...cleanUp) => void cleanUps.splice(beforeDatabase, 0, cleanUp),
  };
}

/** A scratch database is new, but an init_command or a pooler may lead its connections to one that is not. */
async function refuseDetour({ toolkit }: ScratchSetup, backend: Backend, url: DatabaseUrl): Promise<void> {
  const database = (await toolkit.databases?.identify(backend))?.database;
  if (database === url.database) return;
  const problem = `A connection to the scratch database leads to production or another real database, ${database}.`;
  throw new MigrateError(
    "USAGE",
    `${problem} Nothing was changed. Check whether a USE in the URL's init_command, or a connection pooler, redirects the connection.`,
  );
}

async function createLogin({ createLogin: create }: ScratchDatabase): Promise<Login> {
  if (create) return create();
  throw new MigrateError("UNSUPPORTED", "the engine has no logins");
}

/** Starts a private server if the confinement needs one. */
async function serverFor(
  attempt: Attempt,
  using: <T>(url: DatabaseUrl, work: (backend: Backend) => Promise<T>) => Promise<T>,
): Promise<DatabaseUrl | undefined> {
  const { project, setup, choice, cleanUps, forCopy } = attempt;
  const { servers } = setup.toolkit;
  const standsIn = choice.confinement === "stand-in server";
  if (!servers || !(standsIn || setup.server === "local")) return setup.server === "local" ? undefined : setup.server;
  const target = optionalTarget(project.settings);
  const bare = { ...project, settings: { ...project.settings, onConnect: undefined } };
  const model = choice.model && (forCopy ? choice.model : withoutRolesOf(project, choice.model));
  try {
    const { url, remove } = await servers.startPrivate({
      parameters: target && "url" in target ? target.url.parameters : {},
      ...{ model, root: project.settings.root, signal: project.signal },
      open: (it) => connect(redirected(bare, it), "write"),
    });
    cleanUps.push(["The private server was not removed", remove]);
    const unlike = model && (await using(url, (backend) => unlikeness(setup, backend, model)));
    if (unlike && standsIn) throw new MigrateError("TOOL_FAILED", unlike);
    if (unlike) project.emit({ type: "warning", message: unlike });
    return url;
  } catch (error) {
    if (standsIn) stepDown(choice, "text", messageOf(error));
    throw error;
  }
}

/** Says how a private server differs from the target's, if migrations could behave differently there. */
async function unlikeness(
  { toolkit: { servers } }: ScratchSetup,
  backend: Backend,
  model: Model,
): Promise<string | undefined> {
  const release = (await servers?.readModel(backend))?.release;
  if (release !== model.release)
    return `The private server is ${release}, but the target database's server is ${model.release}.`;
  const offers = (await servers?.offers?.(backend, model.extensions)) ?? true;
  return offers
    ? undefined
    : `The private server lacks one of the target's extensions: ${model.extensions.join(", ")}.`;
}

/** A migration that creates a role would fail if the private server had a copy of that role already. */
function withoutRolesOf({ catalog, settings }: Project, model: Model): Model {
  const creation = /\bCREATE\s+(?:OR\s+REPLACE\s+)?(?:ROLE|USER|GROUP)\s+(?:IF\s+NOT\s+EXISTS\s+)?[\\'"`]*([\w$.-]+)/gi;
  const created = new Set(
    [...readScratchBase(settings), ...catalog.migrations, ...catalog.hooks].flatMap((migration) =>
      [...(migration.text() ?? "").matchAll(creation)].map(([, name = ""]) => name.toLowerCase()),
    ),
  );
  return { ...model, roles: model.roles.filter(({ name }) => !created.has(name.toLowerCase())) };
}

/** Tells the user whenever something else than a throwaway login protects the target's own server. */
function announce({ project: { emit }, choice: { confinement, obstacle } }: Attempt, leak: string | undefined): void {
  const impossible = `A throwaway login cannot be used to keep the migrations inside the scratch database: ${obstacle}.`;
  const advice = "To run the migrations on a private server, pass --scratch local.";
  if (confinement === "stand-in server")
    emit({ type: "warning", message: `${impossible} The migrations run on a private server instead.` });
  else if (confinement === "text") {
    const message = `${impossible} The migrations run on the target's server with your own rights, and only a check of their SQL text keeps them away from other databases. ${advice}`;
    emit({ type: "warning", message });
  } else if (leak) {
    const message = `The scratch database's throwaway login can reach ${leak}, so only a check of the migrations' SQL text prevents that access. ${advice}`;
    emit({ type: "warning", message });
  }
}
