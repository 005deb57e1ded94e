import { disconnection } from "../errors.js";

/** The parts of the connection under a reserved `sql` that version 3's own `begin` relies on too. */
interface PooledConnection {
  onclose?: ((error: unknown) => void) | null | undefined;
  terminate(): void;
}

/** What a run knows of the connection that it has reserved from version 3 of postgres.js. */
export interface Watch {
  /** Returns the options for the next query. It throws if the connection has closed. */
  queryOptions(): object;
  /** Stops watching, and says whether the connection can be released. The pool takes a lost one back by itself. */
  end(lost: boolean): boolean;
}

/**
 * Version 3 does not tell a reservation that its connection has closed. A later query would write to no socket, which
 * ends the process, or would run in the session that the pool has opened since, outside the migration's transaction.
 */
export function watchForLoss(): Watch {
  let connection: PooledConnection | undefined;
  let theirs: PooledConnection["onclose"];
  let closed = false;

  function onexecute(executing: PooledConnection): true {
    if (connection) return true;
    connection = executing;
    theirs = connection.onclose;
    connection.onclose = (error) => {
      closed = true;
      theirs?.(error);
    };
    return true;
  }

  return {
    queryOptions() {
      if (closed) throw disconnection();
      return { onexecute };
    },
    end(lost) {
      if (!connection || closed) return !closed;
      connection.onclose = theirs;
      if (lost) connection.terminate();
      return !lost;
    },
  };
}

/** Rejects when the server refuses the rows of a COPY. Version 3 tells only the query, which has already resolved. */
export function refusalOf(query: object): Promise<never> {
  const tellQuery: (error: unknown) => void = Reflect.get(query, "reject");
  return new Promise((_, reject) => {
    Reflect.set(query, "reject", (error: unknown) => {
      tellQuery(error);
      reject(error);
    });
  });
}
