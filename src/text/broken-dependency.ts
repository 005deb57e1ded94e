interface Node {
  id: string;
  depends: readonly string[];
}

/** Says why `chosen` cannot be applied without others of `pending`. Returns nothing if it can. */
export function unmetDependency(chosen: readonly Node[], pending: readonly Node[]): string | undefined {
  const edge = crossingEdge(chosen, without(pending, chosen));
  return edge && `${edge.dependant} depends on ${edge.dependency}, which is not applied.`;
}

/** Says why `chosen` cannot be rolled back without others of `applied`. Returns nothing if it can. */
export function strandedDependant(chosen: readonly Node[], applied: readonly Node[]): string | undefined {
  const edge = crossingEdge(without(applied, chosen), chosen);
  return edge && `${edge.dependant} depends on ${edge.dependency}, and would stay applied without it.`;
}

function without(nodes: readonly Node[], removed: readonly Node[]): Node[] {
  const ids = new Set(removed.map(({ id }) => id));
  return nodes.filter(({ id }) => !ids.has(id));
}

function crossingEdge(
  from: readonly Node[],
  to: readonly Node[],
): { dependant: string; dependency: string } | undefined {
  const targets = new Set(to.map(({ id }) => id));
  for (const { id, depends } of from) {
    const dependency = depends.find((other) => targets.has(other));
    if (dependency !== undefined) return { dependant: id, dependency };
  }
  return undefined;
}
