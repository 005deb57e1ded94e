import type { Backend } from "../../src/engine/backend.js";

const MAX_BYTES = 4 * 1024 * 1024;
/** What can take long even on little data: a query or a join, a huge value, another database or an included file. */
const UNBOUNDED = /\b(SELECT|WITH|TRIGGER|VIRTUAL|ATTACH|UPDATE|DELETE|\w+BLOB)\b|^\s*[.\\]/im;
const KEY_ACTION = /\bON\s+(UPDATE|DELETE)\b/gi;
/** With foreign keys on, each row of a parent can cost a pass over its child. With a busy timeout, the driver waits. */
const SLOW_SETTING = /foreign[-_]?keys|busy_timeout/i;

const mayBeSlow = (text: string): boolean => UNBOUNDED.test(text.replace(KEY_ACTION, "")) || SLOW_SETTING.test(text);

/**
 * Says whether each statement of these files is sure to end within a moment. That holds if the files and the database
 * are small, and each statement passes over one table at most. A trigger or a virtual table could hide more work.
 */
export async function isQuick(backend: Pick<Backend, "query">, texts: readonly string[]): Promise<boolean> {
  const length = texts.reduce((sum, text) => sum + text.length, 0);
  if (length > MAX_BYTES || texts.some(mayBeSlow)) return false;
  const { rows } = await backend.query(
    `SELECT 1 FROM pragma_page_count, pragma_page_size WHERE page_count * page_size > ${MAX_BYTES}
     UNION ALL SELECT 1 FROM sqlite_master WHERE type = 'trigger' OR sql LIKE 'CREATE VIRTUAL %'`,
  );
  return rows.length === 0;
}
