import type { Dialect } from "../../engine/backend.js";
import { MigrateError } from "../../errors.js";
import type { Migration } from "../../migration.js";
import type { Graph, GraphNode } from "../../plan/graph.js";
import { type Node, order } from "../../plan/order.js";
import { compile } from "../../run/script.js";
import { statementsOf } from "../../run/task.js";
import { ROLLBACK } from "../../sources/layouts/plain.js";
import { migrationFile } from "../../sources/migration-file.js";
import { awakened } from "../../sources/sql/squashed.js";
import { draftDeletion } from "../authoring/remove.js";
import { rewire } from "../authoring/rewire.js";
import type { Drafts } from "../authoring/rewrite.js";
import { groupByTable } from "./group.js";
import type { Mergeable, Piece } from "./pieces.js";
import { render } from "./render.js";
import type { Division, Run } from "./runs.js";

/** The project as it would be, with nothing written yet. */
export interface Draft {
  /** The migrations that the project would have, in plan order. */
  migrations: Migration[];
  drafts: Drafts;
  /** The path of the file whose encoding and line ends each new file takes, by the new file's path. */
  models: Map<string, string>;
}

/** The choices of how a squash is written. */
export interface SquashStyle {
  /** If true, the statements about one table are moved together where that is safe. */
  grouped: boolean;
  /** If true, every statement has a line that names the migration that it came from. */
  everySource: boolean;
}

type Unit = Node & { run: Run; last: GraphNode };

export async function draftSquash(
  graph: Graph,
  division: Division,
  dialect: Dialect,
  style: SquashStyle,
): Promise<Draft> {
  const draft: Draft = { migrations: [], drafts: new Map(), models: new Map() };
  for (const { migration } of division.removed) draftDeletion(migration, draft.drafts);
  for (const unit of unitsOf(graph, division)) {
    const { run, last, depends } = unit;
    if (run.length > 1) draft.migrations.push(await merge(unit, dialect, style, draft));
    else if (depends.join("\0") === last.depends.join("\0")) draft.migrations.push(last.migration);
    else draft.migrations.push(await rewire(last.migration, depends, draft.drafts));
  }
  return draft;
}

/** Each run as one node, under the id of its last migration, with dependencies that keep the plan's order. */
function unitsOf(graph: Graph, { runs, removed }: Division): Unit[] {
  const standsFor = new Map<string, readonly string[]>();
  const translated = (ids: readonly string[]): string[] => [...new Set(ids.flatMap((id) => standsFor.get(id) ?? id))];
  for (const run of runs) for (const { node } of run) standsFor.set(node.id, [run.at(-1)?.node.id ?? node.id]);
  for (const { id, depends } of removed) standsFor.set(id, translated(depends));
  const units = runs.flatMap((run): Unit[] => {
    const last = run.at(-1)?.node;
    const depends = translated(run.flatMap(({ node }) => node.depends)).filter((id) => id !== last?.id);
    return last ? [{ id: last.id, depends, run, last }] : [];
  });
  const rank = new Map(graph.nodes.map(({ id }, index) => [id, index]));
  const byName = units.toSorted((a, b) => (rank.get(a.id) ?? 0) - (rank.get(b.id) ?? 0));
  // A squash no longer waits for what it holds, so its name could bring it forward.
  for (;;) {
    const early = order(byName).find((unit, index) => unit !== units[index]);
    const previous = early && units[units.indexOf(early) - 1];
    if (!early || !previous || early.depends.includes(previous.id)) return units;
    early.depends = [...early.depends, previous.id];
  }
}

async function merge(
  { run, last, depends }: Unit,
  dialect: Dialect,
  style: SquashStyle,
  { drafts, models }: Draft,
): Promise<Migration> {
  const parts = run.flatMap(({ contents }) => contents ?? []);
  const apply = parts.flatMap((part) => part.apply);
  const undoable = parts.filter(({ rollback }) => rollback.length > 0);
  const merged: Mergeable = {
    members: new Map(parts.flatMap(({ members }) => [...members])),
    squashedBefore: parts.flatMap(({ squashedBefore }) => squashedBefore),
    apply: endingInSql(style.grouped ? groupByTable(apply, dialect) : apply),
    rollback: parts.toReversed().flatMap(({ rollback }) => rollback),
    sectioned: undoable.length > 0 && undoable.every(({ sectioned }) => sectioned),
  };
  const { text, rollbackText } = render(merged, depends, {
    former: last.migration.text() ?? "",
    everySource: style.everySource,
  });
  const path = last.migration.files?.path ?? "";
  const rollbackPath = rollbackText && path.replace(/\.sql$/, ROLLBACK);
  for (const { node } of run) draftDeletion(node.migration, drafts);
  drafts.set(path, text);
  if (rollbackPath && rollbackText) {
    drafts.set(rollbackPath, rollbackText);
    models.set(rollbackPath, path);
  }
  const squash = migrationFile({ ...last.migration, files: { path, rollbackPath } }, { drafts });
  await readBack(squash, merged, dialect);
  return squash;
}

/** yoyo would send the comments after a file's last statement to the server, and PostgreSQL refuses an empty query. */
function endingInSql(pieces: Piece[]): Piece[] {
  const last = pieces.at(-1);
  return last?.dormant
    ? [...pieces, { ...last, statement: { ...last.statement, text: "SELECT 1" }, comments: [], dormant: false }]
    : pieces;
}

/** Makes sure that the squash, and each migration in it, reads as the statements that went in. */
async function readBack(squash: Migration, merged: Mergeable, dialect: Dialect): Promise<void> {
  const content = await squash.load();
  const body = content.body.type === "sql" ? { ...content.body, file: awakened(content.body.file) } : content.body;
  const awake: Migration = { ...squash, load: async () => ({ ...content, body }) };
  const readings = [
    [squash, "apply", merged.apply.filter(({ dormant }) => !dormant)],
    [awake, "apply", merged.apply],
    [squash, "rollback", merged.rollback],
  ] as const;
  for (const [migration, direction, pieces] of readings) {
    const read = statementsOf((await compile(migration, direction, dialect, false)).tasks);
    const differs = pieces.find(({ origin, statement }, index) => {
      const { text, input } = read[index] ?? {};
      return read[index]?.origin !== origin || text !== statement.text || input !== statement.input;
    });
    if (!differs && read.length === pieces.length) continue;
    const id = differs?.origin ?? squash.id;
    throw new MigrateError(
      "SQUASH_DIFFERS",
      `The SQL of ${id} would read differently in a squash, so nothing was changed. ` +
        "To leave that migration out, pass --exclude ID.",
      { migration: id },
    );
  }
}
