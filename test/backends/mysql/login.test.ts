import { once } from "node:events";
import { readFileSync } from "node:fs";
import { type AddressInfo, createServer, type Socket } from "node:net";
import { dirname, join } from "node:path";
import { TLSSocket } from "node:tls";
import { expect, test } from "vitest";
import { history } from "../../../src/index.js";
import { cleanUp } from "../../support/clean-up.js";
import { available } from "../../support/engines.js";

const PROTOCOL_41_WITH_PLUGINS = 0x200 | 0x8000 | 0x80000;
const SSL = 0x800;

/** MariaDB asks for a clear password only through PAM, so this stands in for a server's login, and notes the answer. */
async function cleartextServer(offersTls: boolean) {
  const heard: string[] = [];
  async function logIn(plain: Socket) {
    let [socket, sequence] = [plain, 0];
    function send(...parts: (string | number[] | Buffer)[]) {
      const body = Buffer.concat(parts.map((part) => Buffer.from(part)));
      socket.write(Buffer.concat([Buffer.from([body.length, 0, 0, sequence++]), body]));
    }
    async function take(size: number): Promise<Buffer> {
      return (
        socket.read(size) ??
        once(socket, "readable").then(() => (socket.readableLength ? take(size) : new Promise(() => {})))
      );
    }
    async function receive() {
      sequence++;
      return take((await take(4)).readUIntLE(0, 3));
    }
    const flags = Buffer.alloc(4);
    flags.writeUInt32LE(PROTOCOL_41_WITH_PLUGINS | (offersTls ? SSL : 0));
    send(
      [10],
      "8.0.0\0",
      [1, 0, 0, 0],
      "12345678\0",
      flags.subarray(0, 2),
      [45, 2, 0],
      flags.subarray(2),
      [21],
      Buffer.alloc(10),
      "123456789012\0mysql_native_password\0",
    );
    if ((await receive()).readUInt32LE() & SSL) {
      const [cert, key] = [available.certificate, join(dirname(available.certificate), "key.pem")].map((path) =>
        readFileSync(path),
      );
      socket = new TLSSocket(plain, { isServer: true, cert, key });
      await receive();
    }
    send([0xfe], "mysql_clear_password\0");
    heard.push(String(await receive()));
    send([0xff, 0x15, 0x04], "#28000Access denied");
  }
  const server = createServer((socket) => {
    cleanUp(() => socket.destroy());
    logIn(socket.on("error", () => {})).catch(() => {});
  }).listen(0, "127.0.0.1");
  cleanUp(() => server.close());
  await once(server, "listening");
  return { heard, url: `mysql://u:token@127.0.0.1:${(server.address() as AddressInfo).port}/d` };
}

test.runIf(available.certificate)("a server that asks for the clear password gets it over TLS", async () => {
  const { heard, url } = await cleartextServer(true);
  await expect(history({ database: `${url}?ssl-mode=REQUIRED`, migrations: [] })).rejects.toThrow("Access denied");
  expect(heard).toEqual(["token\0"]);
});

test("without TLS it does not, even after TLS was preferred", async () => {
  const { heard, url } = await cleartextServer(false);
  await expect(history({ database: url, migrations: [] })).rejects.toThrow("sent only over TLS");
  expect(heard).toEqual([]);
});
