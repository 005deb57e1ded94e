import { basename, dirname } from "node:path";
import type { Dialect } from "../../engine/backend.js";
import { MigrateError } from "../../errors.js";
import type { StoredRollback, StoredSql } from "../../history/stored-rollbacks.js";
import type { Migration } from "../../migration.js";
import type { Catalog } from "../../sources/catalog.js";
import { writtenSection } from "../../sources/sql/as-written.js";
import { checksumOf } from "../../text/checksum.js";
import { shortChecksum } from "../../text/rewritten.js";
import type { OpenDatabase } from "../locked-database.js";
import type { PreparedAction } from "../prepared-plan.js";

/** The most characters of SQL that are stored for one migration. */
const MAX_LENGTH = 16 * 1024 * 1024;

type Applying = Pick<PreparedAction, "id" | "operation" | "depends" | "migration" | "squashed" | "script">;

/** Resolves to what is to be stored for each migration that the actions apply. */
export async function captureRollbacks(
  database: OpenDatabase,
  actions: readonly Applying[],
): Promise<Map<string, StoredRollback>> {
  const { catalog, history, tables } = database;
  const undone = new Set(actions.filter(({ operation }) => operation === "rollback").map(({ id }) => id));
  const firsts = new Map<string, string>();
  function firstOfSource(migration: Migration): string {
    const source = sourceOf(migration, catalog);
    if (!firsts.has(source)) firsts.set(source, migration.id);
    return firsts.get(source) ?? migration.id;
  }
  const position = ({ id }: Migration): number => history.applied.get(id)?.position ?? 0;
  const staying = catalog.migrations.filter(({ id }) => history.applied.has(id) && !undone.has(id));
  for (const migration of staying.sort((a, b) => position(a) - position(b))) firstOfSource(migration);

  const captured = new Map<string, StoredRollback>();
  for (const { id, operation, depends, migration, squashed, script } of actions) {
    if (operation !== "apply" || !migration) continue;
    captured.set(id, {
      name: basename(migration.name),
      depends,
      first: firstOfSource(migration),
      squashed: squashed.length > 0 ? squashed.map((member) => member.id) : undefined,
      forward: checksumsOf(await forwardTexts(migration, tables.backend.dialect)),
      didNothing: script?.isEmpty || undefined,
      sql: await rollbackSql(database, migration),
    });
  }
  return captured;
}

/** Resolves to what is to be stored for an applied migration whose present text is accepted as the one that ran. */
export async function captureAccepted(
  database: OpenDatabase,
  migration: Migration,
  squashed: Migration[],
): Promise<StoredRollback | undefined> {
  // Accepting runs nothing, so it does not load code.
  if (migration.format !== "sql") return undefined;
  const { id } = migration;
  const { depends, follows = [] } = await migration.load();
  const ids = [depends.map((it) => it.id.replace(/\.(sql|py|[cm]?[jt]s)$/, "")), follows].flat();
  return (await captureRollbacks(database, [{ id, operation: "apply", depends: ids, migration, squashed }])).get(id);
}

/** Each version of a module is a folder of its own, and all of them are one source. */
function sourceOf({ source }: Migration, { releases }: Catalog): string {
  return releases.some(({ migrations }) => migrations[0]?.source === source) ? dirname(source) : source;
}

/** Resolves to a migration's forward statements as they are written, or to nothing for code and unreadable SQL. */
export async function forwardTexts(migration: Migration, dialect: Dialect): Promise<string[] | undefined> {
  if (migration.format !== "sql") return undefined;
  const section = await writtenSection(migration, "apply", dialect).catch(ignoreBadFile);
  return section?.statements.map(({ text, input = "" }) => section.restore(text + input));
}

export function checksumsOf(texts: readonly string[] | undefined): StoredRollback["forward"] {
  const longest = texts?.reduce((most, text) => (text.length > most.length ? text : most), "") ?? "";
  return texts && { all: shortChecksum(checksumOf(texts.join("\0"))), longest: likenessOf(longest) };
}

/** Returns a checksum of a statement that stays the same if only the statement's layout changes. */
export function likenessOf(text: string): string {
  return shortChecksum(checksumOf(text.replace(/\s+/g, "")));
}

/** Resolves to the rollback that a migration's files have now. A fault in that rollback does not stop an apply. */
export async function rollbackSql(database: OpenDatabase, migration: Migration): Promise<StoredRollback["sql"]> {
  const { settings, conventions, tables } = database;
  if (migration.format !== "sql") return "code";
  const section = await writtenSection(migration, "rollback", tables.backend.dialect).catch(ignoreBadFile);
  if (!section) return "unreadable";
  const { directives, placeholders, variables } = section;
  const statements: StoredSql["statements"] = section.statements.map(({ text, kind, input }) => ({
    text,
    kind,
    input,
  }));
  if (statements.reduce((sum, { text, input = "" }) => sum + text.length + input.length, 0) > MAX_LENGTH)
    return "too large";
  const used = settings.declaredParameters
    .map(({ name }) => name)
    .filter((name) => statements.some(({ text }) => text.includes(`{${name}}`)));
  const slots = migration.slots ?? conventions.parameters.slots;
  return {
    ...{ statements, directives, placeholders, variables },
    slots: slots === "declared" ? undefined : slots,
    parameters: used.length > 0 ? used : undefined,
  };
}

function ignoreBadFile(error: unknown): undefined {
  if (error instanceof MigrateError) return undefined;
  throw error;
}
