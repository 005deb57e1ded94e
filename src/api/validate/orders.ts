import { MigrateError } from "../../errors.js";
import { type Graph, type GraphNode, withAncestors } from "../../plan/graph.js";
import { order } from "../../plan/order.js";
import { type Contents, compareContents } from "../../schema/contents.js";
import type { Difference } from "../../schema/diff.js";
import { DIFFERENCES_SHOWN, describeDifferences } from "../../schema/report.js";
import { build } from "../../schema/scratch/scratch.js";
import type { ScratchSetup } from "../../schema/scratch/setup.js";
import type { Project } from "../../sources/project.js";
import { aboutFile, type Finding, fromMessage } from "./finding.js";

const MAX_ORDERS = 8;
const IDS_SHOWN = 5;

/**
 * Other orders that the dependencies allow. The first turns every tie around. Each further one runs a migration,
 * the newest first, with nothing but its ancestors before it, unless an earlier order already did.
 */
function otherOrders(graph: Graph): GraphNode[][] {
  const backwards = graph.ordered.toReversed();
  const reversed = order(backwards);
  if (reversed.every((node, index) => node === graph.ordered[index])) return [];
  const orders = [reversed];
  for (const { id } of backwards) {
    if (orders.length === MAX_ORDERS) break;
    const needed = withAncestors(graph, id);
    if ([graph.ordered, ...orders].some((tried) => tried[needed.size - 1]?.id === id)) continue;
    orders.push(
      order([...graph.ordered.filter((it) => needed.has(it.id)), ...backwards.filter((it) => !needed.has(it.id))]),
    );
  }
  return orders;
}

/**
 * Applies the migrations in other orders that their dependencies allow. This exposes dependencies that are not
 * declared, and branches that do not commute.
 */
export async function tryOtherOrders(project: Project, setup: ScratchSetup, graph: Graph): Promise<Finding[]> {
  const buildIn = (nodes: readonly GraphNode[]): Promise<Contents> =>
    build(
      project,
      setup,
      nodes.map(({ migration }) => migration),
    );
  const findings = new Map<string, Finding>();
  let planned: Contents | undefined;
  for (const nodes of otherOrders(graph)) {
    planned ??= await buildIn(graph.ordered);
    let finding: Finding | undefined;
    try {
      const differences = await compareContents(planned, await buildIn(nodes), () => buildIn(graph.ordered));
      finding = differences.length > 0 ? notCommuting(graph, nodes, differences) : undefined;
    } catch (error) {
      const node =
        error instanceof MigrateError && error.code === "MIGRATION_FAILED" && graph.byId.get(error.migration ?? "");
      if (!node) throw error;
      finding = undeclared(graph, nodes, node, error.message);
    }
    const key = finding?.rule === "order-matters" ? finding.rule : String(finding?.migration);
    if (finding && !findings.has(key)) findings.set(key, finding);
  }
  return [...findings.values()];
}

/** The migrations that have changed sides of `node`: planned before it and run after it, or the other way around. */
function swappedWith(node: GraphNode, { ordered }: Graph, tried: readonly GraphNode[]): GraphNode[] {
  const [planned, ran] = [ordered, tried].map((nodes) => new Set(nodes.slice(0, nodes.indexOf(node))));
  return ordered.filter((other) => planned?.has(other) !== ran?.has(other));
}

/** Those whose text has one of these names in it or, if none has, all. */
function mentioning(nodes: readonly GraphNode[], names: readonly string[]): GraphNode[] {
  const found = nodes.filter(({ migration }) => {
    const words = new Set(migration.text()?.toLowerCase().split(/\W+/));
    return names.some((name) => words.has(name.toLowerCase()));
  });
  return found.length > 0 ? found : [...nodes];
}

function listed(nodes: readonly GraphNode[]): string {
  return (
    nodes
      .slice(0, IDS_SHOWN)
      .map(({ id }) => id)
      .join(", ") + (nodes.length > IDS_SHOWN ? ", …" : "")
  );
}

function undeclared(graph: Graph, tried: readonly GraphNode[], node: GraphNode, failure: string): Finding {
  const [, ...diagnosis] = failure.split("\n");
  // Engines put the name at fault in quotes, or after a colon.
  const names = [...(diagnosis[0] ?? "").matchAll(/(?:["'`.]|: |named )(\w+)(?=["'`]| \[)/g)].map(
    ([, name = ""]) => name,
  );
  const suspects = listed(mentioning(swappedWith(node, graph, tried), names));
  const message =
    "This migration fails in another order that the dependencies allow. " +
    `A dependency is missing between this migration and: ${suspects}\n${diagnosis.join("\n")}`;
  return fromMessage(node.migration, { severity: "error", rule: "undeclared-dependency", message });
}

function notCommuting(graph: Graph, tried: readonly GraphNode[], differences: Difference[]): Finding | undefined {
  const moved = graph.ordered.filter((node, index) => node !== tried[index]);
  const suspects = mentioning(
    moved,
    differences.flatMap(({ name }) => name.match(/\w+/g)?.slice(-1) ?? []),
  );
  const last = suspects.at(-1);
  const right = `in the order ${listed(tried.filter((node) => suspects.includes(node)))}`;
  const details = describeDifferences(
    { left: `in the order ${listed(suspects)}`, right, differences },
    DIFFERENCES_SHOWN,
  );
  // Rows differ for so little as ids that are handed out in turn.
  const severity = differences.every(({ kind }) => kind === "rows") ? "warning" : "error";
  const message = `Another order that the dependencies allow builds a different database.\n${details}`;
  return last && aboutFile(last.migration, { severity, rule: "order-matters", message });
}
