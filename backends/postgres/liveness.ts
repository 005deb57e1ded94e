import type { Connection } from "./connection.js";
import { assignments, type Values } from "./session.js";

/** With these the server notices a dead client within a minute or so, even in mid-statement, and frees its lock. */
const LIVENESS = {
  client_connection_check_interval: "1000",
  tcp_keepalives_idle: "30",
  tcp_keepalives_interval: "10",
  tcp_keepalives_count: "3",
};

/** Makes those of the liveness settings that the server has, and resolves to them. */
export async function watchLiveness(connection: Connection): Promise<Values> {
  const all = new Map(Object.entries(LIVENESS));
  // The first needs PostgreSQL 14, and a server that is not on Windows.
  for (const values of [all, new Map([...all].slice(1))]) {
    if (await connection.send(assignments(values)).catch(() => false)) return values;
  }
  return new Map();
}
