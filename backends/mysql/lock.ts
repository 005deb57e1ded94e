import type { SessionLock } from "../../src/engine/backend.js";
import { sha256 } from "../../src/text/checksum.js";
import type { Connection } from "./connection.js";

export function namedLock(connection: Connection, database: string): SessionLock {
  // Names are server-wide, and at most 64 characters long. Every release must use the same one.
  const name = `'slinky-migrate:${sha256(database.toLowerCase()).slice(0, 32)}'`;
  return {
    tryAcquire: async () => (await connection.first(`SELECT GET_LOCK(${name}, 0) AS taken`)).taken === 1,
    async release() {
      await connection.send(`DO RELEASE_LOCK(${name})`);
    },
    async holder() {
      const { id } = await connection.first(`SELECT IS_USED_LOCK(${name}) AS id`);
      return id === null ? undefined : `connection ${id}`;
    },
  };
}
