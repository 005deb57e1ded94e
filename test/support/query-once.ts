import mysql from "mysql2/promise";
import postgres from "postgres";
import { PASSWORD } from "./servers.js";

export type ServerEngine = "postgres" | "mysql";

/** The URL of a server that `Servers` has started, without a database. Each engine has one of its own name. */
export function serverUrl(engine: ServerEngine, port: number): string {
  return `${engine === "postgres" ? "postgresql://postgres" : "mysql://admin"}:${PASSWORD}@127.0.0.1:${port}`;
}

/** Runs one statement on a connection of its own. */
export async function queryOnce(engine: ServerEngine, url: string, text: string): Promise<Record<string, unknown>[]> {
  if (engine === "postgres") {
    const sql = postgres(url, { max: 1 });
    return [...(await sql.unsafe(text).finally(() => sql.end()))];
  }
  const connection = await mysql.createConnection(url);
  const [rows] = await connection.query(text).finally(() => connection.end());
  return Array.isArray(rows) ? (rows as Record<string, unknown>[]) : [];
}
