import { throwIfAborted } from "../abort.js";
import type { Backend } from "../backend.js";
import type { Outcome } from "../errors.js";
import type { Emit, Operation } from "../events.js";
import type { Db, Migration } from "../migration.js";
import type { Action } from "../plan/plan.js";
import { plural } from "../text/phrases.js";
import type { Exclusive } from "./exclusive.js";
import { runScript } from "./run-script.js";
import type { Script } from "./script.js";

/** A plan whose files have all been read and checked. */
export interface Work {
  /** An action with no script only changes the history. */
  actions: (Action & {
    script?: Script;
    from: number;
    /** For a squash: the other migrations that enter or leave the history with it. */
    squashed: Migration[];
  })[];
  hooks: Script[];
  /** Applied, and not yet recorded. That comes first, since the run may remove the row that implies them. */
  implied: Migration[];
}

/** `onCommit` hears of each migration as soon as it is durable. */
export async function runPlan(
  database: Exclusive,
  { actions, hooks, implied }: Work,
  parameters: Db["parameters"],
  onCommit: (operation: Operation, outcome: Outcome) => void,
): Promise<void> {
  const { store, writer, emit, signal } = database;
  const { backend } = store;
  async function record({ operation, id, migration, squashed }: Work["actions"][number]): Promise<void> {
    if (operation === "rollback" || operation === "unmark") {
      for (const each of [id, ...squashed.map((member) => member.id).reverse()]) await writer.remove(each, operation);
    } else if (migration) {
      for (const each of [...squashed, migration]) await writer.add(each, operation);
    }
  }
  const finish = ({ operation, id }: Action, durationMs: number): void => {
    onCommit(operation, { id, durationMs });
    emit({ type: "finish", operation, id, durationMs });
  };

  if (implied.length > 0) {
    await store.transaction(async () => {
      for (const migration of implied) await writer.add(migration, "mark");
    });
  }
  if (!actions.some(({ script }) => script)) {
    await store.transaction(async () => {
      for (const action of actions) await record(action);
      throwIfAborted(signal);
    });
    for (const action of actions) finish(action, 0);
    return;
  }

  const total = actions.length + hooks.length;
  async function run(script: Script, index: number, from: number, write: () => Promise<void>): Promise<number> {
    throwIfAborted(signal);
    emit({ type: "start", operation: script.direction, id: script.migration.id, index, total });
    const started = performance.now();
    await runScript(database, { script, from, parameters, record: write });
    return Math.round(performance.now() - started);
  }

  await watchingForeignKeys(backend, emit, async () => {
    for (const [index, action] of actions.entries()) {
      if (action.script) finish(action, await run(action.script, index, action.from, () => record(action)));
      await backend.reset?.();
    }
    for (const [index, hook] of hooks.entries()) {
      const { id } = hook.migration;
      const durationMs = await run(hook, actions.length + index, 0, () => writer.addHook(id));
      emit({ type: "finish", operation: "apply", id, durationMs });
      await backend.reset?.();
    }
  });
}

/** Warns of the violations that `work` brought in, and not of those that were there before. */
async function watchingForeignKeys(backend: Backend, emit: Emit, work: () => Promise<void>): Promise<void> {
  const before = await backend.foreignKeyViolations?.();
  try {
    await work();
  } finally {
    const after = await backend.foreignKeyViolations?.().catch(() => undefined);
    for (const [key, count] of after ?? []) {
      const added = count - (before?.get(key) ?? 0);
      if (added > 0)
        emit({ type: "warning", message: `This run left ${plural(added, "row")} in violation of ${key}.` });
    }
  }
}
