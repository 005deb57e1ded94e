import type { Format } from "../../migration.js";
import { type Options, openProject } from "../project.js";

/** A migration or a post-apply hook, as it was written. */
export interface MigrationText {
  /** The name by which messages know the migration: the path of its file, if it has one. */
  name: string;
  format: Format;
  /** The migration's source text, or null for code that was passed in the option `migrations`. */
  text: string | null;
}

/**
 * Reads the migration or post-apply hook with exactly this id, without running its code. Resolves to null if there is
 * none.
 */
export async function readMigration(options: Options & { id: string }): Promise<MigrationText | null> {
  const { catalog } = await openProject(options);
  const found = [...catalog.migrations, ...catalog.hooks].find(({ id }) => id === options.id);
  return found ? { name: found.name, format: found.format, text: found.text() ?? null } : null;
}
