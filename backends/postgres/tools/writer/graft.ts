import type { TableName } from "../../../../src/engine/schema-writer.js";
import type { Model, Part, Table } from "./model.js";

/** The kinds of part that make up a table. Its triggers, policies and the like only rest on it. */
const STRUCTURE: readonly Part["kind"][] = ["column", "default", "constraint", "index"];

export function graft(base: Model, part: Model, replaced: readonly TableName[]): Model {
  const tablesOf = ({ parts }: Model): Table[] => [...parts.values()].filter((it) => it.kind === "table");
  const wanted = new Set(tablesOf(part).map(({ name }) => name));
  const isReplaced = ({ table }: Table): boolean =>
    replaced.some(({ schema, name }) => schema === table.schema && name === table.name);
  const gone = new Set(tablesOf(base).flatMap((it) => (isReplaced(it) && !wanted.has(it.name) ? it.name : [])));
  const stays = ({ kind, name, relation = "" }: Part): boolean =>
    !gone.has(kind === "table" ? name : relation) && !(wanted.has(relation) && STRUCTURE.includes(kind));
  const isShared = ({ id, kind }: Part): boolean => (kind === "schema" || kind === "extension") && base.parts.has(id);
  const parts = [...[...base.parts.values()].filter(stays), ...[...part.parts.values()].filter((it) => !isShared(it))];
  return { ...base, parts: new Map(parts.map((it) => [it.id, it])), casts: new Map([...base.casts, ...part.casts]) };
}
