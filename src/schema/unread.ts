import { type Kind, type SchemaObject, UNLISTED } from "../engine/schema-object.js";
import { printable } from "../text/phrases.js";
import { redact } from "../text/redact.js";
import { subjectKind } from "./snapshot.js";

/** An object that could not be read in one of two databases, so that nobody knows whether it differs. */
export interface NotCompared {
  kind: Kind;
  /** The object's name, or "*" if the user cannot even list the objects of this kind. */
  name: string;
  /** The database in which the object could not be read. */
  side: "left" | "right";
  /** Why the object could not be read, such as a missing privilege. */
  reason: string;
}

export function notCompared(left: readonly SchemaObject[], right: readonly SchemaObject[]): NotCompared[] {
  const on = (side: NotCompared["side"], objects: readonly SchemaObject[]): NotCompared[] =>
    objects.flatMap(({ kind, name, unread }) => (unread ? [{ kind, name, side, reason: redact(unread) }] : []));
  return [...on("left", left), ...on("right", right)];
}

export function describeNotCompared({ kind, name, reason }: NotCompared, database: string): string {
  return printable(`${name === UNLISTED ? kind : `${kind} ${name}`} in ${database}. ${reason}`);
}

/**
 * Returns a function that says whether a database may have an object that its snapshot lacks, because the user cannot
 * see it.
 */
export function mayHide(snapshot: readonly SchemaObject[]): (missing: SchemaObject) => boolean {
  const unread = snapshot.filter((it) => it.unread);
  const unlisted = new Set(unread.filter(({ name }) => name === UNLISTED).map(({ kind }) => kind));
  const isTable = ({ kind }: SchemaObject): boolean => kind === "tables" || kind === "views";
  const unreadTables = new Set(unread.filter(isTable).map(({ table }) => table));
  const listedTables = new Set(unlisted.has("tables") ? snapshot.map(({ table }) => table) : []);
  return (missing) => {
    const { kind, name, table } = missing;
    if (missing.unread && name === UNLISTED) return true;
    if (unlisted.has(kind) || unlisted.has(subjectKind(missing))) return true;
    if (unread.some((it) => `${name} `.startsWith(`${it.kind} ${it.name} `))) return true;
    return table !== undefined && (unreadTables.has(table) || (unlisted.has("tables") && !listedTables.has(table)));
  };
}
