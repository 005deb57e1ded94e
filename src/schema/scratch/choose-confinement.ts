import { isDeepStrictEqual } from "node:util";
import { throwIfAborted } from "../../abort.js";
import type { Context } from "../../config/context.js";
import type { Backend } from "../../engine/backend.js";
import type { Model } from "../../engine/scratch.js";
import type { Toolkit } from "../../engine/toolkit.js";
import { type DatabaseUrl, describeUrl } from "../../engine/url.js";
import { MigrateError } from "../../errors.js";
import { redirected, withHistoryTables } from "../../run/connect.js";
import { isNoSuchDatabase } from "../../run/engine.js";
import type { ConfinementChoice } from "./confinement.js";
import { optionalTarget, type ScratchSetup } from "./setup.js";

interface Answer {
  /** Two connections lead to one server if they share one of these. */
  marks: string[];
  model: Model;
}

/** A target that only the config names may be out of reach, as in CI. */
const TARGET_DEADLINE_MS = 5000;

/**
 * Chooses how to confine a command's scratch databases. The first call asks the target what it is like, and asks the
 * target and the scratch server whether they are one server. Later calls return the same choice.
 */
export async function chooseConfinement(context: Context, setup: ScratchSetup): Promise<ConfinementChoice> {
  setup.choice ??= await chooseByAsking(context, setup);
  return setup.choice;
}

async function chooseByAsking(context: Context, { toolkit, server }: ScratchSetup): Promise<ConfinementChoice> {
  if (!toolkit.servers) return { model: undefined, confinement: "text" };
  if (!server)
    throw new MigrateError(
      "USAGE",
      "A scratch database needs a server. Pass --scratch local to start a private server, or --scratch URL to name a server.",
    );
  const target = optionalTarget(context.settings);
  const own = target && "url" in target ? target.url : undefined;
  if (server === "local")
    return { model: target && (await tryToAsk(context, toolkit))?.model, confinement: "private server" };
  const ours = await ask(redirected(context, server), toolkit);
  if (!target) return { model: ours.model, confinement: "other server" };
  if (isDeepStrictEqual(server, own)) return { model: ours.model, confinement: "login" };

  const theirs = await tryToAsk(context, toolkit);
  const model = theirs?.model ?? ours.model;
  // The target's database may have yet to be created, and its server can then be asked through another.
  const { marks } =
    theirs ?? (own && (await tryToAsk(redirected(context, { ...own, database: server.database }), toolkit))) ?? {};
  const sameAddress = own !== undefined && toolkit.servers.address(own) === toolkit.servers.address(server);
  const same =
    sameAddress ||
    (marks?.some((mark) => ours.marks.includes(mark)) ?? (await mayHoldTarget(context, toolkit, server, own)));
  return { model, confinement: same ? "login" : "other server" };
}

function ask(context: Context, toolkit: Toolkit): Promise<Answer> {
  return inspect(context, async (backend) => {
    const model = await toolkit.servers?.readModel(backend);
    if (!model || !toolkit.databases) throw new MigrateError("UNSUPPORTED", `${toolkit.name} has no server to ask.`);
    return { model, marks: (await toolkit.databases.identify(backend)).server };
  });
}

/** Resolves to undefined if the database does not answer in time. */
async function tryToAsk(context: Context, toolkit: Toolkit): Promise<Answer | undefined> {
  const deadline = AbortSignal.timeout(context.settings.waitMs + TARGET_DEADLINE_MS);
  const signal = AbortSignal.any([deadline, ...(context.signal ? [context.signal] : [])]);
  return ask({ ...context, signal }, toolkit).catch((error: unknown) => {
    throwIfAborted(context.signal);
    if (error instanceof MigrateError) return undefined;
    throw error;
  });
}

/**
 * Says, for a target that did not answer, whether the scratch server may have a database of its name. The database in
 * the scratch server's own URL counts only if it has tables, since a CI server's often has the target's name.
 */
async function mayHoldTarget(
  context: Context,
  toolkit: Toolkit,
  server: DatabaseUrl,
  target: DatabaseUrl | undefined,
): Promise<boolean> {
  if (!target) return true;
  const holds = await inspect(
    redirected(context, { ...server, database: target.database }),
    async (backend) =>
      target.database !== server.database || (await toolkit.snapshot(backend)).some(({ kind }) => kind === "tables"),
  ).catch((error: unknown) => !(error instanceof MigrateError && isNoSuchDatabase(error.cause)));
  throwIfAborted(context.signal);
  const verdict = holds
    ? "The scratch server may hold that database, so it is treated as that database's server."
    : "The scratch server has no tables in a database of that name, so it is treated as a different server.";
  context.emit({ type: "warning", message: `The database ${describeUrl(target)} did not answer. ${verdict}` });
  return holds;
}

function inspect<T>(context: Context, work: (backend: Backend) => Promise<T>): Promise<T> {
  return withHistoryTables(context, "inspect", ({ backend }) => work(backend));
}
