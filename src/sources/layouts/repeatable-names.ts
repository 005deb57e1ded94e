const PREFIX = "R__";

/** In any folder, a migration named `R__…` is repeatable and comes after the others. The convention is Flyway's. */
export function isNamedRepeatable({ id }: { id: string }): boolean {
  return id.startsWith(PREFIX);
}

/** Such an id as Flyway sorts and records it, with a space for each underscore of the description. */
export function withSpacedDescription(id: string): string {
  return PREFIX + id.slice(PREFIX.length).replaceAll("_", " ");
}
