import { randomBytes } from "node:crypto";
import type { Context } from "../../config/context.js";
import { formatUrlLike } from "../../config/database-url.js";
import type { TemplateStore } from "../../engine/templates.js";
import { MigrateError } from "../../errors.js";
import { connect, redirected } from "../../run/connect.js";
import { toolkitOf } from "../../run/engine.js";
import type { DatabaseUrl } from "../../text/url.js";
import { execute } from "../execute.js";
import type { ApplyOptions } from "../migrate-options.js";
import { openProject } from "../project.js";
import { copyTemplate, EditedDuringBuild } from "./copy-template.js";
import { templateKey } from "./template-key.js";
import { templateName } from "./template-name.js";
import { areSameVersions, filesUsedBy, forgetEditedModules } from "./used-files.js";

export interface FreshDatabaseOptions extends Omit<ApplyOptions, "database" | "dryRun" | "createSchema"> {
  /** The URL of a database on the server to use. That database need not exist, and is left alone. Default: the config's. */
  database?: string | URL | undefined;
  /**
   * A value that stands for anything else that the migrations depend on, such as an environment variable. When the
   * value changes, the template database is built again.
   */
  cacheKey?: string | undefined;
}

export interface FreshDatabase {
  /** The URL that was given, password and parameters included, with the new database in the place of its own. */
  url: string;
  /** The new database's name or, on an engine without a server, its path. */
  name: string;
  /** Drops the database, and ends the connections to it that are still open. A second call does nothing. */
  drop(): Promise<void>;
}

/** Makes a new, migrated database for one test. The migrations run once, on a template that later calls copy. */
export async function freshDatabase(options: FreshDatabaseOptions = {}): Promise<FreshDatabase> {
  const project = await openProject(options);
  const target = project.settings.target();
  if ("handle" in target) {
    const problem = 'freshDatabase needs a URL as "database", since an open connection leads to one database only.';
    throw new MigrateError("USAGE", `${problem} Connect the test to the url in the result of freshDatabase.`);
  }
  const server = target.url;
  const files = await filesUsedBy(project);
  const template = templateName(templateKey(project, server, options, files));
  const name = `migrate_test_${randomBytes(12).toString("hex")}`;

  const url = await withStore(project, server, async (store) => {
    async function migrate(url: DatabaseUrl): Promise<void> {
      forgetEditedModules(await filesUsedBy(project));
      const applying = { ...options, dryRun: false, createSchema: store.hasSchemas };
      await execute({ command: "apply", count: options.count }, applying, redirected(project, url));
    }
    async function build(url: DatabaseUrl): Promise<void> {
      await migrate(url);
      if (!areSameVersions(files, await filesUsedBy(project))) throw new EditedDuringBuild();
    }
    try {
      if ((await copyTemplate(project, store, { template, name }, build)) === "uncopyable") {
        await store.create(name);
        await migrate(store.urlOf(name));
      }
    } catch (error) {
      await store.drop(name).catch(() => undefined);
      throw error;
    }
    return store.urlOf(name);
  });

  let dropping: Promise<void> | undefined;
  function drop(): Promise<void> {
    // A test's signal has often fired by the time of its teardown.
    dropping ??= withStore({ ...project, signal: undefined }, server, (store) => store.drop(name)).catch(
      (error: unknown) => {
        dropping = undefined;
        throw error;
      },
    );
    return dropping;
  }
  return { url: formatUrlLike(target.written ?? "", url), name: url.database, drop };
}

async function withStore<T>(
  context: Context,
  url: DatabaseUrl,
  work: (store: TemplateStore) => Promise<T>,
): Promise<T> {
  const { settings, signal } = context;
  const toolkit = await toolkitOf(settings, { url });
  if (!toolkit.templates)
    throw new MigrateError("UNSUPPORTED", `The backend for ${toolkit.name} cannot make databases for freshDatabase.`);
  const store = await toolkit.templates({
    url,
    signal,
    open(other, { asProject } = { asProject: false }) {
      const own = redirected(context, other);
      const bare = { ...own.settings, schema: undefined, onConnect: asProject ? settings.onConnect : undefined };
      return connect({ ...own, settings: bare }, "write");
    },
  });
  return work(store).finally(() => store.close());
}
