import type { Driver } from "../../../src/engine/engine.js";
import { hasMembers } from "../../has-members.js";
import type { Connection } from "../connection.js";

/** What a driver's file exports. `adapt` turns an application's handle into a connection, or refuses the handle. */
interface Adapter {
  adapt(handle: never): Connection | Promise<Connection>;
}

/** A handle is recognised by the members that no other driver's handle has together. */
function driver(name: string, members: readonly string[], load: () => Promise<Adapter>): Driver {
  return {
    name,
    recognises: (handle) => hasMembers(handle, ...members),
    async load() {
      const [{ adapt }, { borrow }] = await Promise.all([load(), import("../index.js")]);
      return { borrow: (handle, options) => borrow(handle, () => adapt(handle), options) };
    },
  };
}

/** The first driver that recognises a handle gets it. libsql imitates better-sqlite3, and so has to come before it. */
export const drivers: readonly Driver[] = [
  driver("libsql", ["prepare", "pragma", "sync"], () => import("./libsql.js")),
  driver("better-sqlite3", ["prepare", "pragma"], () => import("./better-sqlite3.js")),
  driver("node:sqlite", ["prepare", "createSession"], () => import("./node-sqlite.js")),
  driver("bun:sqlite", ["prepare", "query", "fileControl"], () => import("./bun-sqlite.js")),
  driver("@libsql/client", ["executeMultiple", "transaction", "protocol"], () => import("./libsql-client.js")),
];
