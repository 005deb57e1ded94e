import type { Settings } from "../config/settings.js";
import type { Emit } from "../events.js";

/** What every part of a command shares. */
export interface Context {
  settings: Settings;
  emit: Emit;
  signal: AbortSignal | undefined;
}
