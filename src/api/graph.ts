import { MigrateError } from "../errors.js";
import { DRAWINGS, type DrawnNode } from "../plan/drawing.js";
import { loadGraph } from "../plan/load-graph.js";
import { optionalTarget } from "../schema/scratch/setup.js";
import { listOf } from "./history-entries.js";
import { type Options, openProject } from "./project.js";

export interface GraphOptions extends Options {
  /** The format of the result's `drawing`. Default: "text". */
  format?: keyof typeof DRAWINGS | undefined;
}

/** Draws the migrations and their dependencies, with each one's status if a database is given. */
export async function graph(options: GraphOptions = {}): Promise<{ migrations: DrawnNode[]; drawing: string }> {
  const { format = "text" } = options;
  if (!Object.hasOwn(DRAWINGS, format))
    throw new MigrateError("USAGE", `The format must be text, mermaid or dot, not "${format}".`);
  const project = await openProject(options);
  const { settings, catalog } = project;
  const nodes = optionalTarget(settings) ? await listOf(project, {}) : (await loadGraph(catalog.migrations)).ordered;
  const migrations = nodes.map((node) => ({
    id: node.id,
    depends: node.depends,
    status: "status" in node ? node.status : null,
  }));
  return { migrations, drawing: DRAWINGS[format](migrations) };
}
