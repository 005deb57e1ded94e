import { MigrateError } from "../../errors.js";
import type { Content, Migration } from "../../migration.js";
import { locate, type NamedText } from "../../text/position.js";
import type { Statement } from "../../text/sql/split.js";
import { SQUASH_SIGN } from "./squash-header.js";

/** In a squash, this prefix begins each line of a statement that an empty database does not need. */
export const DORMANT = "--| ";

/** Says whether a migration could be a squash. Asking is far cheaper than loading the migration. */
export function mayBeSquash({ format, text }: Migration): boolean {
  return format === "sql" && SQUASH_SIGN.test(text() ?? "");
}

/**
 * Resolves to the migrations that a squash holds, each as a migration of its own; any other migration is its only
 * member. The last has the squash's id, and so its text too: what it records must still match once the squash is whole
 * again.
 */
export async function membersOf(squash: Migration): Promise<Migration[]> {
  const content = squash.format === "sql" ? await squash.load() : undefined;
  if (!content?.squashes || content.body.type !== "sql") return [squash];
  const { body, squashes } = content;
  const file = awakened(body.file);
  let rollback: ReturnType<typeof body.rollbackFile>;
  const rollbackFile = (): typeof rollback => (rollback ??= body.rollbackFile());
  return squashes.map((id, index) => {
    const previous = squashes[index - 1];
    const member: Content = {
      ...content,
      squashes: undefined,
      follows: previous === undefined ? content.follows : undefined,
      depends: previous === undefined ? content.depends : [{ id: previous, declaredAt: squash.name }],
      body: { ...body, file, rollbackFile, member: { id, among: squashes } },
    };
    return { ...squash, id, text: id === squash.id ? squash.text : () => undefined, load: async () => member };
  });
}

/** Resolves to the members that enter or leave the history along with a squash's own id. */
export async function earlierMembersOf(squash: Migration): Promise<Migration[]> {
  return (await membersOf(squash)).slice(0, -1);
}

/**
 * Returns a squash's text with its dormant statements switched on, for a database that has only some of its members.
 */
export function awakened({ name, text }: NamedText): NamedText {
  return { name, text: text.replaceAll(`\n${DORMANT}`, "\n") };
}

/** Throws for a statement that belongs to no member, which would be lost to every database that stopped midway. */
export function refuseOrphans(statements: readonly Statement[], members: readonly string[]): void {
  const known = new Set(members);
  const orphan = statements.find(({ origin }) => origin === undefined || !known.has(origin));
  if (!orphan) return;
  const problem =
    'in a squash, each statement needs a line "-- source: ID" above it that names one of the squashed migrations.';
  throw new MigrateError("BAD_MIGRATION", `${locate(orphan.source, orphan.offset)}: ${problem}`);
}
