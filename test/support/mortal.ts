import { cleanUp } from "./clean-up.js";
import { describeDatabase, uniqueName } from "./engines.js";
import { folderWith } from "./files.js";
import { queryOnce, type ServerEngine, serverUrl } from "./query-once.js";
import { Servers } from "./servers.js";

/** A server with its engine's default durability, for one test to kill. No connection would outlive that, so none is kept. */
export async function mortalServer(engine: ServerEngine) {
  const servers = new Servers(folderWith({}), { durable: true });
  cleanUp(() => servers.stop());
  const { port } = await servers[engine]();
  const server = serverUrl(engine, port);
  const administer = (sql: string) => queryOnce(engine, `${server}/${engine}`, sql);
  return {
    crash: () => servers.crash(),
    async create() {
      const name = uniqueName();
      await administer(`CREATE DATABASE ${name}`);
      cleanUp(() => administer(`DROP DATABASE ${name}`));
      const url = `${server}/${name}`;
      const query = (sql: string) => queryOnce(engine, url, sql);
      return describeDatabase({ engine, name, url, query, session: async () => query });
    },
  };
}
