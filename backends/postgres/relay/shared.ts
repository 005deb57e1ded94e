import type { RelayOptions } from "../../../src/engine/relay.js";
import type { Server } from "./server.js";
import type { Settings } from "./settings.js";

/** What the connections of one relay share. */
export interface Shared extends Pick<RelayOptions, "managed" | "keepsLocalSettings" | "observer"> {
  server: Server;
  settings: Settings;
  /** Fires when the relay closes. No more of the program's messages are run after that. */
  closing: AbortSignal;
  /** Lets the backend note a statement before it runs, as it notes those of any migration. */
  observe(statement: string): Promise<void>;
}
