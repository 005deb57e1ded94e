import type { Context } from "../../config/context.js";
import type { DatabaseLocation, Toolkit } from "../../engine/toolkit.js";
import { type DatabaseUrl, describeUrl } from "../../engine/url.js";
import { MigrateError } from "../../errors.js";
import { connect, redirected } from "../../run/connect.js";
import { toolkitOf } from "../../run/engine.js";
import { statOf } from "../../text/find-file.js";

/** A database to administer as a whole, whatever schema the project keeps to. */
export interface Database extends DatabaseLocation {
  toolkit: Toolkit & Required<Pick<Toolkit, "databases" | "dumps">>;
  /** The database's URL as messages show it, without a password. */
  name: string;
}

function urlOf({ settings }: Context): DatabaseUrl {
  const target = settings.target();
  if ("url" in target) return target.url;
  throw new MigrateError(
    "USAGE",
    "This operation needs the database's URL, and cannot work through an open connection.",
  );
}

export async function databaseAt(context: Context, url: DatabaseUrl = urlOf(context)): Promise<Database> {
  const toolkit = await toolkitOf(context.settings, { url });
  const { name, databases, dumps } = toolkit;
  if (databases && dumps) return databaseOf(context, url, { ...toolkit, databases, dumps });
  throw new MigrateError("UNSUPPORTED", `The backend for ${name} cannot create, drop, dump or restore databases.`);
}

function databaseOf(context: Context, url: DatabaseUrl, toolkit: Database["toolkit"]): Database {
  const { settings, emit, signal } = context;
  return {
    ...{ url, emit, signal, toolkit },
    name: describeUrl(url),
    regardless: () => databaseOf({ ...context, signal: undefined }, url, toolkit),
    async using(work, other) {
      if (toolkit.databases.areFiles && url.hosts.length === 0 && !statOf(url.database))
        throw new MigrateError("CONNECTION_FAILED", `Cannot connect to ${describeUrl(url)}: the file does not exist.`);
      // What on_connect needs may be only in the project's own database.
      const onConnect = other === undefined ? settings.onConnect : undefined;
      const whole = { ...context, settings: { ...settings, schema: undefined, onConnect } };
      const backend = await connect(redirected(whole, { ...url, database: other ?? url.database }), "write");
      return work(backend).finally(() => backend.close());
    },
  };
}

/** Says whether the database holds more than empty schemas and extensions, which a new one may start with. */
export async function holdsObjects({ toolkit, using }: Database): Promise<boolean> {
  return (await using(toolkit.databases.kindsHeld)).some((kind) => kind !== "schema" && kind !== "extension");
}
