import { MigrateError } from "../errors.js";
import type { StoredHistory } from "../history/read.js";
import { refuseHistoryWrites } from "../history/screen.js";
import type { HistoryTables } from "../history/tables.js";
import { type Direction, isCode, isHook, type Migration } from "../migration.js";
import { checkChanged, checkCopies, checkNumbering, checkRenamed } from "../plan/cautions.js";
import { plan, type Request } from "../plan/plan.js";
import { resolveSquashes } from "../plan/resolve-squashes.js";
import { isNarrowed } from "../plan/select.js";
import { statusOf } from "../plan/status.js";
import { type ModuleRequest, openModule } from "../run/module/open.js";
import { resumeFrom } from "../run/progress.js";
import type { PreparedPlan } from "../run/run-plan.js";
import { bind, compile, type Script } from "../run/script.js";
import { statementsOf } from "../run/task.js";
import type { Project } from "../sources/project.js";
import { earlierMembersOf, membersOf } from "../sources/sql/squashed.js";
import { loadGraph } from "./project.js";

export interface PrepareOptions extends ModuleRequest {
  force?: boolean;
  strict?: boolean;
  /** Plan the migrations of an applied squash one by one, even in a rollback. */
  byOriginals?: boolean;
}

/**
 * Plans a request and checks every file in it. It can be asked again, for a newer history, without reading them twice.
 * `final`: no other run can be at work, so that a partial migration is really one that has stopped.
 */
export function preparer(
  project: Project,
  options: PrepareOptions,
): (request: Request, tables: HistoryTables, history: StoredHistory, final: boolean) => Promise<PreparedPlan> {
  const { catalog, emit } = project;
  const { force = false, strict = project.settings.strict } = options;
  const scripts = { apply: new Map<Migration, Script>(), rollback: new Map<Migration, Script>() };
  const warn = (messages: readonly string[]): void => {
    for (const message of messages) emit({ type: "warning", message });
  };

  return async (request, tables, stored, final) => {
    const { dialect } = tables.backend;
    const module = await openModule(project, options, request, tables, stored);

    /** A rollback that has stopped part-way is finished in the form in which it began. */
    async function isTakenApart(squash: Migration): Promise<boolean> {
      const progress = stored.partial.get(squash.id);
      if (!progress) return options.byOriginals || redoesSome(request);
      const last = (await membersOf(squash)).at(-1);
      return !last || (await compile(last, "rollback", dialect, force)).tasks.length === progress.total;
    }
    const undoes = ["rollback", "reapply", "develop"].includes(request.command);
    const { migrations, history, implied } = await resolveSquashes(
      catalog.migrations,
      module.history,
      undoes ? isTakenApart : undefined,
    );

    async function scriptOf(migration: Migration, direction: Direction): Promise<Script> {
      const script = scripts[direction].get(migration) ?? (await compile(migration, direction, dialect, force));
      scripts[direction].set(migration, script);
      const bound = bind(script, module.parameters, dialect);
      // A scratch database, which has a supervisor, also gets the files that production applied long ago.
      if (!project.scratchGuard) refuseHazards(bound, tables);
      // A partial migration is not turned around without force, so a warning of what that would do is untrue.
      const isRefused = !force && (history.partial.get(migration.id)?.direction ?? direction) !== direction;
      if (!isRefused) warn(script.doubt ? [...script.warnings, script.doubt] : script.warnings);
      return bound;
    }

    // Going forward, what an applied migration depends on makes no difference, so its code need not be loaded.
    const forward = (request.command === "apply" || request.command === "mark") && request.revision === undefined;
    const isBehind = ({ id }: Migration): boolean => forward && statusOf(id, history) === "applied";
    const upToDate = migrations.every(isBehind);
    const graph = await loadGraph(migrations, (migration) => upToDate || (isCode(migration) && isBehind(migration)));
    const { actions, warnings } = plan(module.request, graph, history);
    warn(warnings);
    if (request.command === "apply") warn(checkChanged(migrations, history, strict));
    if (request.command === "apply" || request.command === "develop") {
      const running = actions.flatMap(({ id }) => (history.applied.has(id) ? [] : (graph.byId.get(id) ?? [])));
      warn(checkRenamed(graph, history, strict));
      if (running.length > 0) warn([...checkCopies(running, graph), ...checkNumbering(running, graph, history)]);
    }

    const work: Pick<PreparedPlan, "actions" | "hooks"> = { actions: [], hooks: [] };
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

function refuseHazards({ doubt, migration: { id }, tasks }: Script, tables: HistoryTables): void {
  // A hook is never recorded, so it is not known whether a project has always run it like this.
  if (doubt && !isHook(id)) throw new MigrateError("BAD_MIGRATION", doubt, { migration: id });
  refuseHistoryWrites(statementsOf(tasks), tables);
}

/** Whether a request redoes migrations, short of all. A squash must not make it undo more than it did before. */
function redoesSome(request: Request): boolean {
  return request.command !== "rollback" && (request.count !== -1 || isNarrowed(request));
}
