import type { Backend, Series } from "../../src/engine/backend.js";
import { atIndex } from "../../src/errors.js";

const PLAIN = /^(CREATE|ALTER|DROP|INSERT|REPLACE|UPDATE|DELETE)\b/i;
const MAY_BE_TEMPORARY = /\btemp(orary)?\b/i;

interface SeriesBackend extends Pick<Backend, "query" | "begin" | "commit" | "inTransaction"> {
  execute(statements: readonly string[]): Promise<void>;
}

/**
 * Makes a series in which migrations share a transaction, each in a savepoint, since a commit costs several flushes of
 * the disk.
 */
export function sharedCommit(backend: SeriesBackend): Series {
  return {
    admits: (statement) => PLAIN.test(statement) && !MAY_BE_TEMPORARY.test(statement),
    async run(statements, record, signal) {
      if (!(await backend.inTransaction())) await backend.begin();
      await backend.execute(["SAVEPOINT migrate_series"]);
      let done = 0;
      try {
        for (const text of statements) {
          await backend.query(text, { signal });
          done++;
        }
        await backend.execute([...record, "RELEASE migrate_series"]);
      } catch (error) {
        if (await backend.inTransaction()) await backend.execute(["ROLLBACK TO migrate_series"]);
        throw atIndex(error, done);
      }
    },
    async flush() {
      if (await backend.inTransaction()) await backend.commit();
    },
  };
}
