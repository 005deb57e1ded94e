const lastTurn = new WeakMap<object, Promise<void>>();

/**
 * Waits until no other command of this process is using a caller's connection. To the engine they would be one
 * session, so its lock would let them all in. Resolves to the function that ends the turn.
 */
export function takeTurn(connection: object): Promise<() => void> {
  const previous = lastTurn.get(connection) ?? Promise.resolve();
  return new Promise((grant) => {
    lastTurn.set(
      connection,
      previous.then(() => new Promise<void>((end) => grant(end))),
    );
  });
}
