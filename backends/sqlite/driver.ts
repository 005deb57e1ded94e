import type { Database, Options } from "better-sqlite3";

/** Not a static import, which a bundler would move to the top of an app that has no use for this optional driver. */
export async function openFile(path: string, options?: Options): Promise<Database> {
  const { default: Sqlite } = await import("better-sqlite3");
  return new Sqlite(path, options);
}
