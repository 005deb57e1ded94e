/** The connection pool of an ORM that keeps its pool to itself, and lends one connection at a time. */
export interface Lender {
  /** The name of the driver package that the connections belong to. */
  driver: string;
  /** The most connections that the pool opens, if the ORM tells. */
  size: number | undefined;
  /** Says whether the pool could lend another connection without waiting for one to come back. */
  hasSpare(): boolean;
  lend(): Promise<Loan>;
}

/** One connection from an ORM's pool. */
export interface Loan {
  connection: object;
  /** Returns the connection to the pool. The pool must not lend a `broken` connection again. */
  giveBack(broken: boolean): unknown;
}

/** A library that wraps a driver, and whose instance an application may pass as the `database`. */
export interface Orm {
  name: string;
  /**
   * Says whether the object is an instance of this library. The check looks at the object's shape, and loads nothing.
   */
  recognises(instance: object): boolean;
  /** Finds the way to the instance's connections. `advice` says what to pass in place of an instance that has none. */
  reach(instance: never): { handle: object } | { lender: Lender } | { advice: string };
}
