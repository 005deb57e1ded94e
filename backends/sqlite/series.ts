import type { Backend, Series } from "../../src/backend.js";
import { atIndex } from "../../src/errors.js";

const PLAIN = /^(CREATE|ALTER|DROP|INSERT|REPLACE|UPDATE|DELETE)\b/i;
const MAY_BE_TEMPORARY = /\btemp(orary)?\b/i;

/** Migrations share a transaction, each in a savepoint, since a commit costs several flushes of the disk. */
export function sharedCommit(backend: Backend): Series {
  return {
    admits: (statement) => PLAIN.test(statement) && !MAY_BE_TEMPORARY.test(statement),
    async run(statements, record, signal) {
      if (!(await backend.inTransaction())) await backend.begin();
      await backend.query("SAVEPOINT migrate_series");
      for (const [index, text] of [...statements, ...record].entries()) {
        try {
          await backend.query(text, { signal });
        } catch (error) {
          if (await backend.inTransaction()) await backend.query("ROLLBACK TO migrate_series");
          throw atIndex(error, index);
        }
      }
      await backend.query("RELEASE migrate_series");
    },
    async flush() {
      if (await backend.inTransaction()) await backend.commit();
    },
  };
}
