const PREFIX = "R__";

/**
 * Says whether a migration is named `R__…`, which in any folder makes it repeatable and puts it after the others. The
 * convention is Flyway's.
 */
export function isNamedRepeatable({ id }: { id: string }): boolean {
  return id.startsWith(PREFIX);
}

/**
 * Returns a repeatable migration's id as Flyway sorts and records it, with a space for each underscore of the
 * description.
 */
export function withSpacedDescription(id: string): string {
  return PREFIX + id.slice(PREFIX.length).replaceAll("_", " ");
}
