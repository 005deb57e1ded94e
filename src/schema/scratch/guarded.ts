import type { ScratchGuard } from "../../config/context.js";
import type { Backend } from "../../engine/backend.js";
import { reasonOf } from "../../errors.js";
import type { Statement } from "../../text/sql/split.js";

/**
 * Runs one statement on a scratch database and commits it, unless the guard objects. It serves SQL that is no
 * migration, and whose failure the caller may survive.
 */
export async function runGuarded(
  backend: Backend,
  guard: ScratchGuard,
  statement: Statement,
  signal: AbortSignal | undefined,
): Promise<void> {
  const run = (): Promise<unknown> => backend.query(statement.text, { input: statement.input, from: "file", signal });
  guard.beforeStatement(statement);
  if (!backend.dialect.transactionalDdl || backend.dialect.refusesTransaction?.(statement.text)) {
    await run();
    return;
  }
  await backend.begin();
  try {
    await run();
    await guard.beforeCommit(backend);
    await backend.commit();
  } catch (error) {
    await backend.rollback();
    if (reasonOf(error) !== "needs-no-transaction") throw error;
    await run();
  }
}
