import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";
import { cleanUp } from "./clean-up.js";

/** Stands between a client and one of the tests' servers, as a network does, so that a test can cut the connections. */
export async function relayTo(url: string) {
  const target = new URL(url);
  const sockets = new Set<Socket>();
  let opened = 0;
  const server = createServer({ noDelay: true }, (client) => {
    opened++;
    const upstream = connect({ host: "127.0.0.1", port: Number(target.port), noDelay: true });
    for (const [from, to] of [
      [client, upstream],
      [upstream, client],
    ]) {
      sockets.add(from);
      from.on("error", () => to.destroy()).on("close", () => sockets.delete(from));
      from.pipe(to);
    }
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  /** Returns whether there was a connection to cut. */
  function cut() {
    const hit = sockets.size > 0;
    for (const socket of sockets) socket.destroy();
    return hit;
  }
  cleanUp(() => {
    server.close();
    cut();
  });
  return {
    url: url.replace(`:${target.port}/`, `:${(server.address() as AddressInfo).port}/`),
    cut,
    /** How many connections clients have opened so far. */
    opened: () => opened,
  };
}
