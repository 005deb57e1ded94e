import type { Backend } from "../../src/engine/backend.js";
import type { Connection } from "./connection.js";
import type { Login } from "./login.js";
import type { Values } from "./session.js";

/** The parts that a backend is made of, once its connection is open. */
export interface Parts {
  connection: Connection;
  schema: NonNullable<Backend["schema"]>;
  /** The session as it began, once `on_connect` had run. */
  login: Login;
  /** The settings that every migration runs with. */
  settings: Values;
  release(): Promise<void>;
  /** A caller that can do without the connection passes "optional", and does not wait long for a server that is full. */
  connectAgain: ((need?: "optional") => Promise<Backend>) | undefined;
  /** Says whether `connectAgain` would get a connection now, without waiting for someone else to give one back. */
  hasSpare(): boolean;
}
