import { type Content, isHook, type Migration } from "../../migration.js";
import type { ToolFormat } from "../formats/format.js";
import { isNamedRepeatable } from "../layouts/repeatable-names.js";

/**
 * Makes each file of another tool follow the one before it, since most tools have no dependencies and only an
 * order. A file that declares dependencies has only those and nothing follows it, so that the two kinds cannot make a
 * loop. `formatOf` is asked only when a migration is loaded. Code belongs to the tool only if its id is `claimed`.
 */
export function chained(
  migrations: readonly Migration[],
  formatOf: (migration: Migration) => ToolFormat | undefined,
  claimed: ReadonlySet<string>,
): Migration[] {
  async function isLink(migration: Migration): Promise<boolean> {
    if ((migration.format !== "sql" && !claimed.has(migration.id)) || !formatOf(migration)) return false;
    // Loading that migration for its own sake reports what is wrong with it.
    const content = await migration.load().catch(() => undefined);
    return !content || (content.depends.length === 0 && !content.directives.repeatable);
  }

  async function nearestBefore(
    index: number,
    fits: (other: Migration) => boolean | Promise<boolean>,
  ): Promise<string | undefined> {
    for (let at = index - 1, other = migrations[at]; other; other = migrations[--at])
      if (!isHook(other.id) && (await fits(other))) return other.id;
    return undefined;
  }

  async function load(migration: Migration, index: number): Promise<Content> {
    const content = await migration.load();
    const format = formatOf(migration);
    const { body, depends, directives } = content;
    const repeats = isNamedRepeatable(migration);
    if (!format && !repeats) return content;
    const fits = repeats ? (other: Migration) => isNamedRepeatable(other) || formatOf(other) !== undefined : isLink;
    const follows = depends.length === 0 ? await nearestBefore(index, fits) : undefined;
    const infers = format?.infersTransaction && body.type === "sql";
    return {
      ...content,
      layout: format?.name,
      follows,
      directives: repeats ? { ...directives, repeatable: directives.repeatable ?? true } : directives,
      body: infers ? { ...body, infersTransaction: true } : body,
    };
  }

  return migrations.map((migration, index) => {
    let content: Promise<Content> | undefined;
    return { ...migration, load: () => (content ??= load(migration, index)) };
  });
}
