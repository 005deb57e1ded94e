import type { LibraryChannel } from "../../engine/library-channel.js";
import { MigrateError } from "../../errors.js";
import type { Statement } from "../../text/sql/split.js";

/** Deals with a statement that begins or ends a transaction. Resolves to false if the statement is to be sent as it is. */
type Control = (statement: Statement) => Promise<boolean>;

const ADVICE = "To run the migration outside the transaction that slinky-migrate opens, export transactional = false.";

/** Fits the transactions that a library begins to the one connection that the migration has. */
export function nestTransactions(channel: LibraryChannel): Control {
  return channel.managed ? asSavepoints(channel) : oneAtATime(channel);
}

function asSavepoints({ inTransaction, sendOwn }: LibraryChannel): Control {
  /** For each open transaction of the library's, the statements that end it. */
  const open: Record<"commit" | "rollback", string[]>[] = [];
  return async ({ kind }) => {
    if (kind === "begin") {
      // Where DDL commits, the runner's transaction may be over, and its savepoints with it.
      const nested = await inTransaction();
      const savepoint = `SAVEPOINT migrate_library_${open.length}`;
      await sendOwn(nested ? savepoint : "BEGIN");
      open.push(
        nested
          ? { commit: [`RELEASE ${savepoint}`], rollback: [`ROLLBACK TO ${savepoint}`, `RELEASE ${savepoint}`] }
          : { commit: ["COMMIT"], rollback: ["ROLLBACK"] },
      );
    } else if (kind === "commit" || kind === "rollback") {
      const endings = open.at(-1);
      if (!endings)
        throw new MigrateError("USAGE", `The migration ends a transaction that it did not begin. ${ADVICE}`);
      if (await inTransaction()) for (const text of endings[kind]) await sendOwn(text);
      // After a commit that failed, the library still rolls back.
      open.pop();
    } else return false;
    return true;
  };
}

function oneAtATime({ inTransaction }: LibraryChannel): Control {
  return async ({ kind }) => {
    if (kind === "commit" || kind === "rollback") return !(await inTransaction());
    if (kind !== "begin" || !(await inTransaction())) return false;
    // With a pool, each would have a connection of its own. Here the rollback of one would undo the other too.
    const problem =
      "The migration begins a transaction while another is open, and a migration has only one connection.";
    throw new MigrateError("USAGE", `${problem} Await each transaction before the next begins.`);
  };
}
