import { MigrateError } from "../errors.js";
import type { Operation } from "../events.js";
import type { History } from "../history/history.js";
import type { Migration } from "../migration.js";
import { strandedDependant, unmetDependency } from "../text/broken-dependency.js";
import { shellWord } from "../text/phrases.js";
import type { Graph, GraphNode } from "./graph.js";
import { type Node, order } from "./order.js";
import { countable, withRepeatables } from "./repeatable.js";
import { isNarrowed, type Selection, selector } from "./select.js";
import { isChanged, orderOfApplication, statusOf } from "./status.js";

export type Command = Operation | "reapply" | "develop";

export interface Request extends Selection {
  command: Command;
  /** The most migrations to act on, or -1 for all. For `develop`, it is the number to reapply. */
  count?: number;
  /** Makes `develop` apply only the next migration. */
  one?: boolean;
  /** Makes `develop` reapply only what was edited: the migrations whose text has changed, and these. */
  edited?: readonly string[];
}

export interface Action extends Node {
  operation: Operation;
  /** The migration to act on. It is undefined when an id that has no file is unmarked. */
  migration: Migration | undefined;
  /** A stand-in whose rollback runs in place of the migration's own. */
  undoer?: Migration;
  /** The other members of a squash whose file is gone. */
  squashed?: Migration[];
  /** Set for the rollback of a migration that was empty when it was applied. */
  didNothing?: boolean;
}

export interface Plan {
  actions: Action[];
  warnings: string[];
}

export function plan(request: Request, graph: Graph, history: History): Plan {
  const warnings: string[] = [];
  const recorded = new Set([...history.applied.keys(), ...history.partial.keys()]);
  const missing = [...recorded].filter((id) => !graph.byId.has(id));
  const isApplied = (id: string): boolean => statusOf(id, history) === "applied";
  const as = (operation: Operation, nodes: readonly (Node & { migration?: Migration })[]): Action[] =>
    nodes.map(({ id, depends, migration }) => ({ operation, id, depends, migration }));

  /** Marking is for repairs, so there a broken dependency is the user's to judge. */
  function objectTo(problem: string | undefined, advice: string, operation: Operation): void {
    if (problem === undefined) return;
    if (operation === "mark" || operation === "unmark") warnings.push(problem);
    else throw new MigrateError("BROKEN_DEPENDENCY", `${problem} ${advice}`);
  }

  function forward(operation: "apply" | "mark", count: number): Action[] {
    const selected = selector(request, graph, missing, "ancestors");
    const pending = graph.nodes.filter(({ id }) => !isApplied(id));
    const chosen = take(order(pending.filter(({ id }) => selected(id))), count);
    objectTo(
      unmetDependency(chosen, pending),
      "Select both migrations, or use --revision, which follows dependencies.",
      operation,
    );
    return as(operation, chosen);
  }

  /** Newest first, and never before something that depends on it. */
  function backward(operation: "rollback" | "unmark", count: number): Action[] {
    const selected = selector(request, graph, missing, "dependants");
    const whole = orderOfApplication(history, graph).filter((id) => !history.partial.has(id));
    const oldestFirst = new Set([...whole, ...history.partial.keys()]);
    const newestFirst = order(
      [...oldestFirst].map((id): Node | GraphNode => graph.byId.get(id) ?? { id, depends: [] }),
    ).reverse();
    const candidates = newestFirst.filter(({ id }) => selected(id));
    const hasFile = ({ id }: Node): boolean => graph.byId.has(id);
    const counted = count === -1 ? candidates : countable(candidates, graph);
    const taken = take(counted, count);
    const chosen = operation === "rollback" && !request.ids ? withRepeatables(taken, newestFirst, graph) : taken;
    if (request.match !== undefined && request.count === undefined && taken.length < counted.length) {
      warnings.push(
        `${counted.length} applied migrations match, and only the last is rolled back. To roll back all of them, pass --count -1.`,
      );
    }
    const lost = chosen.find((node) => !hasFile(node));
    if (lost && operation === "rollback") {
      const isPartial = history.partial.has(lost.id);
      const problem = `${lost.id} is ${isPartial ? "partial" : "applied"}, but its file is missing, so it cannot be rolled back.`;
      // Passing over it in "the last N" would undo older migrations than the ones that were meant.
      if (count !== -1 || (!candidates.some(hasFile) && isNarrowed(request)))
        throw missingFile(problem, lost.id, isPartial);
      warnings.push(`${problem} The migration stays in the history.`);
    }
    const undone = operation === "rollback" ? chosen.filter(hasFile) : chosen;
    objectTo(
      strandedDependant(undone, newestFirst),
      "Select both migrations, or use --revision, which follows dependencies.",
      operation,
    );
    return as(operation, undone);
  }

  function again(count: number): Action[] {
    const undone = backward("rollback", count);
    const ids = new Set(undone.map(({ id }) => id));
    return [...undone, ...as("apply", order(graph.nodes.filter(({ id }) => ids.has(id))))];
  }

  /** Redoes the last migrations as far back as the oldest edited one, and applies whatever is then unapplied. */
  function catchUp(edited: readonly string[], count: number): Action[] {
    const selected = selector(request, graph, missing, "dependants");
    const isEdited = (id: string): boolean => {
      const migration = graph.byId.get(id)?.migration;
      return !!migration && isApplied(id) && (edited.includes(id) || isChanged(migration, history.applied.get(id)));
    };
    const newestFirst = orderOfApplication(history, graph)
      .filter((id) => selected(id) && !graph.byId.get(id)?.repeatable)
      .reverse();
    // A partial migration has to be finished before an older one can be undone.
    const depth = history.partial.size > 0 ? 0 : take(newestFirst, count).findLastIndex(isEdited) + 1;
    // An older SQL file that has its applied text again, as after a change of branch and back, needs no redoing.
    const isAsApplied = (id: string): boolean => {
      const [migration, record] = [graph.byId.get(id)?.migration, history.applied.get(id)];
      return migration?.format === "sql" && record?.format === "sql" && !isChanged(migration, record);
    };
    for (const id of newestFirst.slice(depth).filter((it) => edited.includes(it) && isApplied(it) && !isAsApplied(it)))
      warnings.push(
        `${id} was edited, but is not the last migration, so it is not applied again. To roll it back and apply it again, run: migrate reapply -r ${shellWord(id)}`,
      );
    const undone = depth > 0 ? backward("rollback", depth) : [];
    const due = new Set([...undone, ...forward("apply", -1)].map(({ id }) => id));
    return [...undone, ...as("apply", order(graph.nodes.filter(({ id }) => due.has(id))))];
  }

  function actions(): Action[] {
    const { command, count } = request;
    const undoCount = count ?? (request.revision === undefined && request.ids === undefined ? 1 : -1);
    switch (command) {
      case "apply":
      case "mark":
        return forward(command, count ?? -1);
      case "rollback":
        return backward(command, undoCount);
      case "unmark":
        return backward(command, count ?? -1);
      case "reapply":
        return again(count ?? (isNarrowed(request) ? -1 : 1));
      case "develop": {
        if (request.edited) return catchUp(request.edited, count ?? 1);
        const pending = forward("apply", request.one ? 1 : -1);
        return pending.length > 0 ? pending : again(count ?? 1);
      }
    }
  }

  return { actions: actions(), warnings };
}

export function take<T>(items: T[], count: number): T[] {
  if (!Number.isInteger(count) || count < -1) {
    throw new MigrateError("USAGE", `The count must be a whole number, or -1 for all, not ${count}.`);
  }
  return count === -1 ? items : items.slice(0, count);
}

function missingFile(problem: string, id: string, isPartial: boolean): MigrateError {
  const advice = `Restore the file, or name another migration with --revision. To remove the migration from the history without undoing it, run: migrate unmark -r ${shellWord(id)}`;
  const stored =
    "\nIf the migration's rollback was stored in the database when it was applied, you can undo it with: migrate rollback --missing";
  return new MigrateError("MISSING_MIGRATION", `${problem} ${advice}${isPartial ? "" : stored}`, { migration: id });
}
