import mysql from "mysql2/promise";
import postgres from "postgres";
import { cleanUp } from "./clean-up.js";
import { describeDatabase, uniqueName } from "./engines.js";
import { folderWith } from "./files.js";
import { PASSWORD, Servers } from "./servers.js";

/** Each opens a connection of its own, since none outlives a crash. */
const QUERIES = {
  async postgres(url: string, text: string) {
    const sql = postgres(url, { max: 1 });
    return [...(await sql.unsafe(text).finally(() => sql.end()))];
  },
  async mysql(url: string, text: string) {
    const connection = await mysql.createConnection(url);
    const [rows] = await connection.query(text).finally(() => connection.end());
    return Array.isArray(rows) ? rows : [];
  },
};

/** A server with its engine's default durability, for one test to kill. */
export async function mortalServer(engine: "postgres" | "mysql") {
  const servers = new Servers(folderWith({}), { durable: true });
  cleanUp(() => servers.stop());
  const { port } = await servers[engine]();
  const server = `${engine === "postgres" ? "postgresql://postgres" : "mysql://admin"}:${PASSWORD}@127.0.0.1:${port}`;
  const administer = (sql: string) => QUERIES[engine](`${server}/${engine}`, sql);
  return {
    crash: () => servers.crash(),
    async create() {
      const name = uniqueName();
      await administer(`CREATE DATABASE ${name}`);
      cleanUp(() => administer(`DROP DATABASE ${name}`));
      const url = `${server}/${name}`;
      const query = (sql: string) => QUERIES[engine](url, sql);
      return describeDatabase({ engine, name, url, query, session: async () => query });
    },
  };
}
