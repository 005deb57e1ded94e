import { MigrateError } from "../errors.js";
import type { History } from "../history/history.js";
import type { StoredHistory } from "../history/read.js";
import type { Store } from "../history/tables.js";
import { type Direction, isCode, type Migration } from "../migration.js";
import { type ModuleRequest, openModule } from "../module/open.js";
import type { Graph } from "../plan/graph.js";
import { plan, type Request } from "../plan/plan.js";
import { isChanged, statusOf } from "../plan/status.js";
import { unfold } from "../plan/unfold.js";
import type { Project } from "../run/context.js";
import { resumeFrom } from "../run/progress.js";
import type { Work } from "../run/run-plan.js";
import { bind, compile, type Script } from "../run/script.js";
import { earlierMembersOf } from "../sources/squashed.js";
import { checksumOf } from "../text/checksum.js";
import { shellWord } from "../text/phrases.js";
import { loadGraph } from "./project.js";

export interface PrepareOptions extends ModuleRequest {
  force?: boolean;
  strict?: boolean;
}

/**
 * Plans a request and checks every file in it. It can be asked again, for a newer history, without reading them twice.
 * `final`: no other run can be at work, so that a partial migration is really one that has stopped.
 */
export function preparer(
  project: Project,
  options: PrepareOptions,
): (request: Request, store: Store, history: StoredHistory, final: boolean) => Promise<Work> {
  const { catalog, emit } = project;
  const { force = false, strict = project.settings.strict } = options;
  const scripts = { apply: new Map<Migration, Script>(), rollback: new Map<Migration, Script>() };
  const warn = (messages: readonly string[]): void => {
    for (const message of messages) emit({ type: "warning", message });
  };

  return async (request, store, stored, final) => {
    const { dialect } = store.backend;
    const module = await openModule(project, options, request, store, stored);
    const { migrations, history, implied } = await unfold(catalog.migrations, module.history);

    async function scriptOf(migration: Migration, direction: Direction): Promise<Script> {
      const script = scripts[direction].get(migration) ?? (await compile(migration, direction, dialect, force));
      scripts[direction].set(migration, script);
      warn(script.warnings);
      return bind(script, module.parameters, dialect);
    }

    // Going forward, what an applied migration depends on makes no difference, so its code need not be loaded.
    const forward = (request.command === "apply" || request.command === "mark") && request.revision === undefined;
    const isBehind = ({ id }: Migration): boolean => forward && statusOf(id, history) === "applied";
    const upToDate = migrations.every(isBehind);
    const graph = await loadGraph(migrations, (migration) => upToDate || (isCode(migration) && isBehind(migration)));
    const { actions, warnings } = plan(module.request, graph, history);
    warn(warnings);
    if (request.command === "apply")
      warn([...checkChanged(migrations, history, strict), ...checkRenamed(graph, history)]);

    const work: Pick<Work, "actions" | "hooks"> = { actions: [], hooks: [] };
    const rolledBack = new Set<string>();
    for (const action of actions) {
      const { id, operation, migration } = action;
      const runs = migration && (operation === "apply" || operation === "rollback");
      const script = runs ? await scriptOf(migration, operation) : undefined;
      const progress = final && !rolledBack.has(id) ? history.partial.get(id) : undefined;
      const squashed = migration ? await earlierMembersOf(migration) : [];
      const from = script ? resumeFrom(script, progress, dialect, force) : 0;
      work.actions.push({ squashed, script, from, ...action });
      if (operation === "rollback") rolledBack.add(id);
    }
    if (actions.some(({ operation }) => operation === "apply")) {
      for (const hook of catalog.hooks) work.hooks.push(await scriptOf(hook, "apply"));
    }
    return { ...work, implied: [...implied, ...module.passedOver], ...(await module.surround(work, history)) };
  };
}

/** A warning for each applied file that was edited or, if `strict`, an error. */
function checkChanged(migrations: readonly Migration[], { applied }: History, strict: boolean): string[] {
  const changed = migrations.filter((migration) => isChanged(migration, applied.get(migration.id)));
  const messages = changed.map(
    ({ id, name }) =>
      `${name} has changed since it was applied, and does not run again. If the edit is meant, run: migrate accept ${shellWord(id)}`,
  );
  if (strict && changed[0])
    throw new MigrateError("CHANGED_MIGRATION", messages.join("\n"), { migration: changed[0].id });
  return messages;
}

/** A warning for each unapplied file that has the text of an applied one which is gone. */
function checkRenamed({ nodes, byId }: Graph, { applied }: History): string[] {
  const gone = new Map(
    [...applied.values()].flatMap(({ id, checksum }) => (checksum && !byId.has(id) ? [[checksum, id]] : [])),
  );
  return (gone.size === 0 ? [] : nodes).flatMap(({ id, migration }) => {
    const former = applied.has(id) ? undefined : gone.get(checksumOf(migration.text() ?? "\0"));
    return former
      ? `${migration.name} has the text of ${former}, which is applied and has no file. A renamed migration runs again.`
      : [];
  });
}
