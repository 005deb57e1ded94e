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
    connectAgain: (need) => connect(need === "optional" ? impatient(url) : url, options),
    dialAgain: (signal) => dial(url, signal),
    setUp: options.readOnly ? undefined : watchLiveness,
  };
  return openBackend(source, options);
}

/** While the server says "too many connections", the driver tries again for as long as connect_timeout allows. */
function impatient(url: DatabaseUrl): DatabaseUrl {
  return { ...url, parameters: { ...url.parameters, connect_timeout: "1" } };
}
