import type { ScratchTools } from "../../../../src/engine/scratch.js";
import { serverAddress } from "../../../scratch.js";
import { addresses } from "../../options.js";
import { cutOff, leadsOutside, release } from "./cut-off.js";
import { createScratch } from "./database.js";
import { guard } from "./guard.js";
import { offers, readModel } from "./model.js";

export const scratchTools: ScratchTools = {
  servers: {
    address(url) {
      const { hosts, ports } = addresses(url);
      return serverAddress(hosts[0] ?? "", ports[0] ?? 0);
    },
    readModel,
    offers,
    startPrivate: async (options) => (await import("./private-server.js")).startPrivate(options),
  },
  withoutFlushes: "SET synchronous_commit = off",
  ...{ createScratch, cutOff, release, guard, leadsOutside },
};
