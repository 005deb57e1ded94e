import type { Content, Migration } from "../../migration.js";

/**
 * Returns the migrations without those in `leftOut`, which maps each to the migration that does its work, if any. What
 * depended on such a migration depends on its stand-in instead, and otherwise follows the file before it.
 */
export function leaveOut(
  migrations: readonly Migration[],
  leftOut: ReadonlyMap<Migration, Migration | undefined>,
): readonly Migration[] {
  if (leftOut.size === 0) return migrations;
  const byId = new Map([...leftOut.keys()].map((it) => [it.id, it]));

  async function redirected(id: string | undefined, dependant: string): Promise<string | undefined> {
    const gone = id === undefined ? undefined : byId.get(id);
    if (!gone) return id;
    const standIn = leftOut.get(gone)?.id;
    return standIn && standIn !== dependant ? standIn : redirected((await gone.load()).follows, dependant);
  }

  async function load(migration: Migration): Promise<Content> {
    const content = await migration.load();
    const depends: Content["depends"] = [];
    for (const dependency of content.depends) {
      const id = await redirected(dependency.id, migration.id);
      if (id !== undefined) depends.push({ ...dependency, id });
    }
    return { ...content, depends, follows: await redirected(content.follows, migration.id) };
  }

  return migrations.filter((it) => !leftOut.has(it)).map((it) => ({ ...it, load: () => load(it) }));
}
