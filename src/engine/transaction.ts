import type { Backend } from "./backend.js";

export async function inTransaction<T>(backend: Backend, work: () => T | Promise<T>): Promise<T> {
  await backend.begin();
  try {
    const result = await work();
    await backend.commit();
    return result;
  } catch (error) {
    // If the rollback fails too, the connection is gone, and the first error says why.
    await backend.rollback().catch(() => undefined);
    throw error;
  }
}
