import { MigrateError } from "../../errors.js";
import type { Migration } from "../../migration.js";
import { buildGraph, type DeclaredMigration, type Graph, heads } from "../../plan/graph.js";
import { resolveSquashes } from "../../plan/resolve-squashes.js";
import { aboutFile, type Finding, fromError, fromMessage } from "./finding.js";
import { withNumberedChains } from "./numbered-chain.js";

/** Reads every file and builds the graph, going on past each fault so as to report them all. */
export async function checkStructure(
  migrations: readonly Migration[],
): Promise<{ graph: Graph; readable: Migration[]; findings: Finding[] }> {
  const findings: Finding[] = [];
  const readable: Migration[] = [];
  const declared: DeclaredMigration[] = [];
  const inToolOrder = new Set<string>();
  for (const migration of migrations) {
    try {
      const content = await migration.load();
      declared.push({ migration, ...content });
      readable.push(migration);
      if (content.layout) inToolOrder.add(migration.id);
      for (const message of content.warnings)
        findings.push(fromMessage(migration, { severity: "warning", rule: "header", message }));
    } catch (error) {
      findings.push(fromError(migration, error));
      declared.push({ migration, depends: [] });
    }
  }
  await resolveSquashes(readable, { applied: new Map(), partial: new Map() }).catch((error: unknown) =>
    findings.push(fromError(undefined, error)),
  );

  for (;;) {
    try {
      const graph = buildGraph(withNumberedChains(declared));
      // A broken dependency makes a head of its own.
      if (!findings.some(({ severity }) => severity === "error")) findings.push(...severalHeads(graph, inToolOrder));
      return { graph, readable, findings };
    } catch (error) {
      const culprit = declared.find(
        ({ migration }) => error instanceof MigrateError && migration.id === error.migration,
      );
      if (!culprit) throw error;
      findings.push(fromError(culprit.migration, error));
      Object.assign(culprit, { depends: [], follows: undefined });
    }
  }
}

/** For each source apart, since packages are meant to be independent. Another tool's files have an order, such as that of a plan. */
function severalHeads(graph: Graph, inToolOrder: ReadonlySet<string>): Finding[] {
  const all = heads(graph).flatMap((id) => graph.byId.get(id)?.migration ?? []);
  return [...new Set(all.map(({ source }) => source))].flatMap((source) => {
    const own = all.filter((migration) => migration.source === source);
    const last = own.at(-1);
    if (!last || own.length < 2 || own.every(({ id }) => inToolOrder.has(id))) return [];
    const shown = `${own.length > 5 ? "…, " : ""}${own
      .slice(-5)
      .map(({ id }) => id)
      .join(", ")}`;
    const message =
      `These ${own.length} migrations do not depend on each other, so only their names order them: ${shown}. ` +
      "To join them, add a migration that depends on them all.";
    return [aboutFile(last, { severity: "warning", rule: "several-heads", message })];
  });
}
