/** The driver keeps about 2 kB for each statement of a batch. */
const STATEMENTS_PER_COLLECTION = 10_000;
/** V8 starts a full collection when the memory outside its heap has grown by more than 64 MiB. */
const PRESSURE_BYTES = 65 * 1024 * 1024;

let uncollected = 0;

/**
 * Keeps the garbage of a very long run in bounds. postgres.js attaches callbacks to the queries of a batch. V8 puts
 * those in its old generation, where they keep the queries until a full collection, and V8 lets the heap grow fourfold
 * before it starts one. A library must not change the application's V8 flags. It can reserve a buffer, which starts a
 * collection and, since nothing touches the buffer, occupies no memory.
 */
export function noteBatch(statements: number): void {
  uncollected += statements;
  if (uncollected < STATEMENTS_PER_COLLECTION) return;
  uncollected = 0;
  try {
    Buffer.allocUnsafeSlow(PRESSURE_BYTES);
  } catch {
    // The process has a limit on its address space. V8 then collects in its own time.
  }
}
