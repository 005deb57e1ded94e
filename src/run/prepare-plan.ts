import type { Backend } from "../engine/backend.js";
import { MigrateError } from "../errors.js";
import type { History } from "../history/history.js";
import { refuseHistoryWrites } from "../history/screen.js";
import { type Direction, type Filling, isCode, isHook, type Migration } from "../migration.js";
import {
  checkChanged,
  checkCopies,
  checkNumbering,
  checkRenamed,
  describeAbandoned,
  partialWithoutFile,
} from "../plan/cautions.js";
import { refuseGaps } from "../plan/gaps.js";
import { loadGraph } from "../plan/load-graph.js";
import { type Action, plan } from "../plan/plan.js";
import { resolveBaselines } from "../plan/resolve-baselines.js";
import { resolveSquashes } from "../plan/resolve-squashes.js";
import { isNarrowed } from "../plan/select.js";
import { isChanged, statusOf } from "../plan/status.js";
import { earlierMembersOf, membersOf } from "../sources/sql/squashed.js";
import { fillerOf, withChangedValues, withFilledTexts } from "./filling.js";
import { foreignKeyDefault } from "./foreign-keys.js";
import type { OpenDatabase } from "./locked-database.js";
import { openModule } from "./module/open.js";
import { isModuleRun } from "./module/prepare.js";
import { bindInTurn, type Standing } from "./parameter-changes.js";
import { resolveParameters } from "./parameters.js";
import type { PreparedAction, PreparedPlan } from "./prepared-plan.js";
import { resumeFrom } from "./progress.js";
import type { RunRequest } from "./run-request.js";
import { compile, type Script } from "./script.js";
import { warnOfSearchPath } from "./search-path.js";
import { isSingleTransaction } from "./single-transaction-choice.js";
import { statementsOf } from "./task.js";

const EDITED_CODE =
  "The file was edited after it was applied, and the database stores no rollback for a migration in code. " +
  "The file's rollback has to undo the version that was applied, so you may have to put the old rollback back for one run.";

/**
 * Plans a request, and reads and checks every file of the plan. While a plan is "provisional", another run may be at
 * work, so a partial migration is not yet taken for one that has stopped.
 */
export async function preparePlan(
  database: OpenDatabase,
  asked: RunRequest,
  stage: "provisional" | "final",
): Promise<PreparedPlan> {
  const { backend } = database.tables;
  const { dialect } = backend;
  const module = isModuleRun(database, asked) ? await openModule(database, asked) : undefined;
  const request = module?.request ?? asked;
  const start = module?.standing ?? { parameters: resolveParameters(database, request.parameters), changes: [] };
  const { parameters } = start;
  const stored = module?.history ?? database.history;
  const { implied, ...resolved } = await resolveSquashes(
    resolveBaselines(database.catalog.migrations, stored, namedIds(database, request)),
    stored,
    undoes(request) ? (squash) => isTakenApart(database, request, squash) : undefined,
  );
  const filler = fillerOf(database, backend, parameters.values);
  const migrations = await withFilledTexts(resolved.migrations, filler);
  const history = withChangedValues(resolved.history, migrations);
  const withForeignKeys = foreignKeyDefault(database, backend);
  let standing: Standing = start;
  async function scriptOf(migration: Migration, direction: Direction, action?: Action): Promise<Script> {
    const fill = standing === start ? filler : fillerOf(database, backend, standing.parameters.values);
    const filling = await fill(migration);
    // A migration that did nothing leaves nothing behind, so its empty rollback deserves no warning.
    const audience = action?.didNothing ? { ...database, emit: () => {} } : database;
    const { script, after } = await prepareScript(audience, request, {
      migration,
      direction,
      standing,
      history,
      filling,
    }).catch((error) => blame(error, migration));
    standing = after;
    const isEditedCode =
      direction === "rollback" && isCode(migration) && isChanged(migration, history.applied.get(migration.id));
    return withForeignKeys(isEditedCode ? { ...script, adviceOnFailure: EDITED_CODE } : script);
  }

  const actions: PreparedAction[] = [];
  const changing = new Map<PreparedAction, Standing>();
  const rolledBack = new Set<string>();
  const planned = await planActions(database, request, migrations, history);
  const fileless = ["apply", "develop"].includes(request.command) ? partialWithoutFile(migrations, history) : [];
  // A run that has nothing to do and holds no lock leaves this warning to its preview, which looks for other runs.
  if (stage === "final" && (planned.length > 0 || !request.dryRun)) warn(database, fileless.map(describeAbandoned));
  for (const action of planned) {
    const { id, operation, migration } = action;
    const runs = migration && (operation === "apply" || operation === "rollback");
    const before = standing;
    const script = runs ? await scriptOf(action.undoer ?? migration, operation, action) : undefined;
    if (request.edited && operation === "rollback" && script?.isEmpty && !action.didNothing) throw cannotRedo(id);
    if (action.undoer && stage === "final" && !request.stored && !request.dryRun && !action.didNothing)
      database.emit({
        type: "stage",
        message: `${id} was edited, so it is undone with the rollback that was stored when it was applied.`,
      });
    const progress = stage === "final" && !rolledBack.has(id) ? history.partial.get(id) : undefined;
    if (script && stage === "final" && history.partial.size > 0 && !history.partial.has(id))
      (await import("./backfill/renamed.js")).refuseRenamedBackfill(script, history, database.ids);
    const squashed = action.squashed ?? (migration ? await earlierMembersOf(migration) : []);
    const from = script ? resumeFrom(script, progress, dialect, request.force ?? false) : 0;
    const prepared = { ...action, squashed, script, from };
    actions.push(prepared);
    if (standing !== before) changing.set(prepared, standing);
    if (operation === "rollback") rolledBack.add(id);
  }
  const hooks: Script[] = [];
  if (actions.some(({ operation }) => operation === "apply")) {
    if (stage === "final" && !request.dryRun) {
      const rollbacks = await (await import("./stored/capture.js")).captureRollbacks(database, actions);
      for (const action of actions) if (action.operation === "apply") action.rollback = rollbacks.get(action.id);
    }
    for (const hook of database.catalog.hooks) hooks.push(await scriptOf(hook, "apply"));
  }

  const surroundings = await module?.surroundingsOf(actions, history, start);
  for (const [action, after] of changing) {
    const later = await module?.surroundingsOf(actions, history, after);
    if (later) action.after = { ...later, state: { ...later.state, parameterChanges: after.changes } };
  }
  const singleTransaction = isSingleTransaction(database, request, { actions, surroundings, history });
  const scripts = actions.flatMap(({ script }) => script ?? []);
  const { drop = [], create = [], demoData = [] } = surroundings ?? {};
  refuseWithoutRelay([...drop, ...scripts, ...create, ...hooks, ...demoData], backend);
  warnOfSearchPath(database, [...drop, ...scripts, ...create], dialect);
  const passedOver = module?.passedOver ?? [];
  return {
    actions,
    hooks,
    implied: [...implied, ...passedOver],
    parameters,
    surroundings,
    singleTransaction,
    fileless,
  };
}

/** Returns the ids that a request picks out by name. */
function namedIds({ ids }: OpenDatabase, request: RunRequest): readonly string[] {
  const { revision } = request;
  const matching = ids.filter((id) => revision && id.includes(revision));
  return request.ids ?? (matching.length === 1 ? matching : matching.filter((id) => id === revision));
}

/** Orders what the request asks for, and warns of files that were edited, renamed or copied. */
async function planActions(
  database: OpenDatabase,
  request: RunRequest,
  migrations: readonly Migration[],
  history: History,
): Promise<Action[]> {
  const { command, revision, strict = database.settings.strict } = request;
  // Going forward, what an applied migration depends on makes no difference, so its code need not be loaded.
  const forward = (command === "apply" || command === "mark") && revision === undefined;
  const isBehind = ({ id }: Migration): boolean => forward && statusOf(id, history) === "applied";
  const upToDate = migrations.every(isBehind);
  const graph = await loadGraph(migrations, (migration) => upToDate || (isCode(migration) && isBehind(migration)));
  if (request.missing) return (await import("./stored/missing.js")).planMissing(database, request, graph, history);
  if (command === "develop" && [...history.applied.keys()].some((id) => !graph.byId.has(id))) {
    const advice = await (await import("./stored/missing.js")).adviceOnMissing(database, graph, history);
    if (advice) warn(database, [advice]);
  }
  const { actions, warnings } = plan(request, graph, history);
  warn(database, warnings);
  if (command === "apply") warn(database, checkChanged(migrations, history, strict));
  if (command === "apply" || command === "develop") {
    const running = actions.flatMap(({ id }) => (history.applied.has(id) ? [] : (graph.byId.get(id) ?? [])));
    warn(database, checkRenamed(graph, history, strict || request.edited !== undefined));
    if (strict)
      refuseGaps(
        running.map(({ migration }) => migration),
        migrations,
        database.catalog.unread,
        history,
      );
    if (running.length > 0)
      warn(database, [...checkCopies(running, graph), ...checkNumbering(running, graph, history)]);
  }
  const mayUseStored = request.stored || command === "develop" || command === "reapply";
  if (!mayUseStored || actions[0]?.operation !== "rollback") return actions;
  return (await import("./stored/choose.js")).withStoredRollbacks(database, request, actions);
}

/** Throws an error again, with the id of the migration whose file caused it. */
function blame(error: unknown, { id }: Migration): never {
  throw error instanceof MigrateError ? Object.assign(error, { migration: error.migration ?? id }) : error;
}

function cannotRedo(id: string): MigrateError {
  const message = `${id} has no rollback, so it cannot be undone and applied again. Nothing was changed. Add a rollback to the migration.`;
  return new MigrateError("BAD_MIGRATION", message, { migration: id });
}

/** Splits a file, fills in its parameters, and refuses it if it could do harm. */
async function prepareScript(
  database: OpenDatabase,
  { scripts, edited, force = false }: RunRequest,
  wanted: { migration: Migration; direction: Direction; standing: Standing; history: History; filling?: Filling },
): Promise<{ script: Script; after: Standing }> {
  const { migration, direction, standing, history, filling } = wanted;
  const { dialect } = database.tables.backend;
  const script = scripts[direction].get(migration) ?? (await compile(migration, direction, dialect, force, filling));
  // Another run may store other parameters between the preview and the lock.
  if (!filling) scripts[direction].set(migration, script);
  const { script: bound, after } = bindInTurn(script, standing, dialect);
  // A scratch database also gets the files that production applied long ago.
  if (!database.scratchGuard) refuseHazards(database, bound);
  // A partial migration is not turned around without force, so a warning of what that would do is untrue.
  const isRefused = !force && (history.partial.get(migration.id)?.direction ?? direction) !== direction;
  // A watch does run what is added to an empty migration.
  const isDraft = edited !== undefined && direction === "apply" && script.isEmpty && !script.doubt;
  if (!isRefused && !isDraft) warn(database, script.doubt ? [...bound.warnings, script.doubt] : bound.warnings);
  return { script: bound, after };
}

function refuseHazards({ tables }: OpenDatabase, { doubt, migration: { id }, tasks }: Script): void {
  // A hook is never recorded, so it is not known whether a project has always run it like this.
  if (doubt && !isHook(id)) throw new MigrateError("BAD_MIGRATION", doubt, { migration: id });
  refuseHistoryWrites(statementsOf(tasks), tables);
}

function refuseWithoutRelay(scripts: readonly Script[], { relays }: Backend): void {
  for (const { migration, directives } of scripts.filter(({ needsRelay }) => needsRelay)) {
    const obstacle = relays?.obstacle(directives.transactional ?? true);
    if (!obstacle) continue;
    const problem = `${migration.name} is written in Python, which cannot run here. Nothing was changed.`;
    throw new MigrateError("PYTHON_MIGRATION", `${problem}\n${obstacle}`, { migration: migration.id });
  }
}

function undoes({ command }: RunRequest): boolean {
  return command === "rollback" || command === "reapply" || command === "develop";
}

/** Whether an applied squash is undone by its original migrations, one at a time. */
async function isTakenApart(
  { history, tables }: OpenDatabase,
  request: RunRequest,
  squash: Migration,
): Promise<boolean> {
  const progress = history.partial.get(squash.id);
  if (!progress) return request.byOriginals || redoesSome(request);
  // A rollback that has stopped part-way is finished in the form in which it began.
  const last = (await membersOf(squash)).at(-1);
  const script = last && (await compile(last, "rollback", tables.backend.dialect, request.force ?? false));
  return !script || script.tasks.length === progress.total;
}

/** Whether a request redoes migrations, short of all. A squash must not make it undo more than it did before. */
function redoesSome(request: RunRequest): boolean {
  return request.command !== "rollback" && (request.count !== -1 || isNarrowed(request));
}

function warn({ emit }: OpenDatabase, messages: readonly string[]): void {
  for (const message of messages) emit({ type: "warning", message });
}
