import type { Backend } from "../engine/backend.js";
import type { History } from "../history/history.js";
import type { Db, Filling, Migration, Row } from "../migration.js";
import { mayRepeat } from "../plan/repeatable.js";
import { filledText } from "../sources/placeholders/fill.js";
import type { Project } from "../sources/project.js";
import { checksumOf } from "../text/checksum.js";

/** Resolves to what a migration's placeholders are filled from, or to nothing if it cannot have any. */
export type Filler = (migration: Migration) => Promise<Filling | undefined>;

/** Makes the filler of one connection. The database is asked about itself once, and only if a file needs that. */
export function fillerOf({ settings }: Project, backend: Backend, parameters: Db["parameters"]): Filler {
  let run: Promise<Filling["run"]> | undefined;
  async function describeRun(): Promise<Filling["run"]> {
    const { identity } = backend.dialect;
    const row: Row = (identity ? (await backend.query(identity)).rows[0] : undefined) ?? {};
    const [user, database, schema] = [row.login, row.db, row.home].map((it) => (it ?? undefined)?.toString());
    return { user, database, schema: settings.schema ?? schema, root: settings.root, startedAt: new Date() };
  }
  return async (migration) => {
    const { body } = await migration.load();
    if (body.type !== "sql" || !body.placeholders) return undefined;
    run ??= body.describesRun ? describeRun() : undefined;
    return { parameters, run: await run };
  };
}

/** Gives each repeatable migration whose placeholders all have values the text that it would run. */
export async function withFilledTexts(migrations: readonly Migration[], filler: Filler): Promise<Migration[]> {
  async function filled(migration: Migration): Promise<Migration> {
    const { body, directives } = await migration.load();
    const filling = directives.repeatable ? await filler(migration) : undefined;
    if (!filling || body.type !== "sql") return migration;
    const placeholders = body.placeholders?.(body.file, filling) ?? [];
    if (placeholders.length === 0 || placeholders.some(({ problem }) => problem)) return migration;
    return { ...migration, filledText: filledText(body.file.text, placeholders) };
  }
  const result: Migration[] = [];
  for (const it of migrations) result.push(it.format === "sql" && mayRepeat(it) ? await filled(it) : it);
  return result;
}

/** Makes a repeatable migration due if its placeholders have other values than it last ran with. */
export function withChangedValues(history: History, migrations: readonly Migration[]): History {
  const applied = new Map(history.applied);
  for (const { id, filledText: text } of migrations) {
    const record = applied.get(id);
    if (record && text !== undefined && record.filledChecksum !== checksumOf(text))
      applied.set(id, { ...record, outdated: true });
  }
  return { applied, partial: history.partial };
}
