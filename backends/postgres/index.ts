import type { Backend, ConnectOptions } from "../../src/engine/backend.js";
import type { DatabaseUrl } from "../../src/engine/url.js";
import { dial } from "./drivers/postgres-js-dial.js";
import { watchLiveness } from "./liveness.js";
import { openBackend, type Source } from "./open.js";

/** Connects to the server that a URL names. */
export async function connect(url: DatabaseUrl, options: ConnectOptions): Promise<Backend> {
  const driver = await dial(url, options.signal, options.emit, options);
  const source: Source = {
    driver,
    url,
    connectAgain: () => connect(url, options),
    dialAgain: (signal) => dial(url, signal),
    setUp: options.readOnly ? undefined : watchLiveness,
  };
  return openBackend(source, options);
}
