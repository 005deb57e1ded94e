import type { Change } from "../../../../src/engine/schema-writer.js";
import { type Alteration, alteration, isUnchanged, type Models, type Pair } from "./alter.js";
import { createTable } from "./create.js";
import { columnDropping, dropDependent, planDependents } from "./dependents.js";
import type { Model, Table } from "./model.js";
import { freeName, named, sqlName } from "./names.js";
import { keepsRowids, rebuild, refuseUnknownParts } from "./rebuild.js";
import { cautionsOfRebuild, lossesOfRebuild, silentChanges } from "./risks.js";
import { contentOf, refuseUncopyable, reindex, storageOf } from "./virtual.js";

/** What a change does with the tables. */
interface TablesPlan {
  created: Table[];
  altered: Alteration[];
  rebuilt: Pair[];
  dropped: Table[];
}

export function change(from: Model, to: Model): Change {
  const models = { from, to };
  const plan = planTables(models);
  const replaced = [...plan.dropped, ...plan.rebuilt.map((pair) => pair.from)];
  const dependents = planDependents(models, replaced);
  const statements = [
    // The pragma serves the sqlite3 shell. In a run that cannot turn foreign keys off, it stops the migration.
    ...(replaced.length > 0 ? ["PRAGMA foreign_keys = OFF"] : []),
    ...dependents.dropped.map((it) => dropDependent(it, dependents)),
    ...plan.altered.flatMap(({ drops }) => drops),
    ...plan.altered.flatMap(({ adds }) => adds),
    ...plan.created.filter(({ module }) => !module).map((table) => createTable(table)),
    ...rebuilds(plan.rebuilt, models),
    ...plan.dropped.toReversed().map(({ name }) => `DROP TABLE ${sqlName(name)}`),
    ...plan.created.filter(({ module }) => module).map((table) => createTable(table)),
    ...dependents.created.map(({ sql }) => sql),
    ...staleIndexes(plan, to).map(reindex),
  ];
  const stage = { statements, transactional: true, ...(replaced.length > 0 && { foreignKeys: false }) };
  const unlisted = plan.dropped.filter((table) => ["contentless", "unknown"].includes(storageOf(table)));
  return {
    stages: statements.length > 0 ? [stage] : [],
    losses: [
      ...plan.rebuilt.flatMap(lossesOfRebuild),
      ...unlisted.map(({ name }) => `The virtual table ${name} is dropped, with all that it stores.`),
    ],
    silentChanges: plan.rebuilt.flatMap(silentChanges),
    cautions: plan.rebuilt.flatMap(cautionsOfRebuild),
  };
}

function planTables(models: Models): TablesPlan {
  const dropped = models.from.tables.filter(({ name }) => !named(models.to.tables, name));
  const plan: TablesPlan = { created: [], altered: [], rebuilt: [], dropped };
  const canDrop = columnDropping(models);
  for (const to of models.to.tables) {
    const from = named(models.from.tables, to.name);
    if (!from) plan.created.push(to);
    if (!from || isUnchanged({ from, to }, models)) continue;
    for (const table of [from, to]) refuseUncopyable(table);
    const altered = alteration({ from, to }, models, (column) => canDrop(from, column));
    if (altered) plan.altered.push(altered);
    else plan.rebuilt.push({ from, to });
  }
  return plan;
}

function rebuilds(pairs: readonly Pair[], { from, to }: Models): string[] {
  if (pairs.length === 0) return [];
  const taken = [from, to].flatMap(({ tables, dependents }) => [...tables, ...dependents]);
  // A virtual table may read its rows from a plain table, so it is copied before that table changes.
  const ordered = [...pairs.filter((pair) => pair.from.module), ...pairs.filter((pair) => !pair.from.module)];
  return [
    ...pairs.flatMap((pair) => refuseUnknownParts(pair.from, from, freeName("unknown_parts", taken))),
    "PRAGMA legacy_alter_table = ON",
    ...ordered.flatMap((pair) => rebuild(pair, freeName(`new_${pair.to.name}`, taken))),
    "PRAGMA legacy_alter_table = OFF",
  ];
}

/** Lists the full-text indexes of other tables that are new, or whose table has new rowids or converted values. */
function staleIndexes({ created, rebuilt }: TablesPlan, { tables, dependents }: Model): Table[] {
  const fresh = [...created, ...rebuilt.map(({ to }) => to)];
  const upset = rebuilt.filter((pair) => !keepsRowids(pair) || lossesOfRebuild(pair).length > 0).map(({ to }) => to);
  const sources = [...tables, ...dependents.filter(({ type }) => type === "view")];
  return tables.filter((table) => {
    const content = contentOf(table);
    return content && named(sources, content) && (fresh.includes(table) || named(upset, content));
  });
}
