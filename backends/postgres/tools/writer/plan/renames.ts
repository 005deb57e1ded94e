import type { Model, Part } from "../model.js";
import { splitName } from "../sql.js";

/**
 * Finds the indexes, constraints and columns' sequences that differ in name alone, as they do after their table or their
 * column has been renamed. Returns the statements that rename them, and the model as those leave it.
 */
export function withRenames(from: Model, to: Model): { statements: string[]; model: Model } {
  const isCheckOrReference = (part: Part): boolean => part.kind === "constraint" && !part.claims;
  const inherited = new Set(
    [...from.parts.values()].flatMap((it) => (it.copy && isCheckOrReference(it) ? [it.id, it.copy.of] : [])),
  );
  const taken = new Set([...from.parts.values()].flatMap(({ id, claims = [] }) => [id, ...claims]));
  const likenessOf = ({ kind, name, naming }: Part): string => `${kind} ${splitName(name)[0]} ${naming?.likeness}`;
  const arrivals = [...to.parts.values()].filter(
    (part) => part.naming?.likeness && ![part.id, ...(part.claims ?? [])].some((name) => taken.has(name)),
  );
  const statements: string[] = [];
  const renamed = new Map<string, Part>();
  for (const old of from.parts.values()) {
    if (!old.naming?.likeness || to.parts.has(old.id) || inherited.has(old.id)) continue;
    const at = arrivals.findIndex((it) => likenessOf(it) === likenessOf(old));
    const [next] = at < 0 ? [] : arrivals.splice(at, 1);
    if (!next?.naming) continue;
    // The statements of the settings have the old name, so the settings are taken away now and given back later.
    statements.push(
      ...Object.values(old.settings).flatMap(({ reset }) => reset ?? []),
      old.naming.rename(next.naming.own),
    );
    const { id, name, claims, naming } = next;
    const drop = old.kind !== "sequence" ? next.drop : old.identity ? old.drop : `DROP ${id}`;
    renamed.set(old.id, { ...old, id, name, claims, naming, drop, settings: {} });
    const ownership = old.kind === "sequence" ? from.parts.get(`OWNER OF ${old.name}`) : undefined;
    if (ownership) {
      const definition = `ALTER ${id} OWNED BY ${old.holder?.replace("COLUMN ", "")}`;
      renamed.set(ownership.id, {
        ...ownership,
        id: `OWNER OF ${name}`,
        definition,
        drop: `ALTER ${id} OWNED BY NONE`,
      });
    }
  }
  const idOf = (id: string): string => renamed.get(id)?.id ?? id;
  const parts = [...from.parts.values()].map((old): [string, Part] => {
    const part = renamed.get(old.id) ?? old;
    const copy = part.copy && { ...part.copy, of: idOf(part.copy.of) };
    return [part.id, { ...part, copy, needs: part.needs.map(idOf), holder: part.holder && idOf(part.holder) }];
  });
  return { statements, model: { ...from, parts: new Map(parts) } };
}
