export type Callback = (error: unknown, ...results: unknown[]) => void;

/** Passes a call's results, or its error, to a callback in Node's style. */
export function answer(callback: Callback, results: Promise<readonly unknown[]>): void {
  results.then((values) => callback(null, ...values), callback);
}
