import type { ScratchTools } from "../../../../src/engine/scratch.js";
import { serverAddress } from "../../../scratch.js";
import { socketOf } from "../../parameters.js";
import { createScratch, readModel } from "./database.js";
import { guard, leadsOutside, remoteEngines } from "./guard.js";

export const scratchTools: ScratchTools = {
  servers: {
    address: (url) => serverAddress(socketOf(url) ?? (url.hosts[0]?.host || "localhost"), url.hosts[0]?.port ?? 3306),
    readModel,
    startPrivate: async (options) => (await import("./private-server.js")).startPrivate(options),
  },
  // No privilege keeps a user from such an engine, so only a server without one is cut off from others.
  cutOff: async (backend) => (await remoteEngines(backend)).length === 0,
  ...{ createScratch, guard, leadsOutside },
};
