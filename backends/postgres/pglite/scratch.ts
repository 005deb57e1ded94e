import type { Model, PrivateServer, PrivateServerOptions, ScratchTools } from "../../../src/engine/scratch.js";
import { randomPassword, scratchName } from "../../../src/engine/scratch-names.js";
import { blankUrl } from "../../../src/engine/url.js";
import { withParameters } from "../../private-server.js";
import { cannotCreate } from "../../scratch.js";
import type { Values } from "../session.js";
import { imitation, offers, readModel, settingsOf } from "../tools/scratch/model.js";
import { PARAMETERS } from "./index.js";
import { scratchInstances } from "./instances.js";
import { loadPGlite } from "./package.js";

/** Each scratch database is an instance of its own in memory, which serves as a private server. */
export const scratchTools: Pick<ScratchTools, "servers" | "createScratch"> = {
  servers: { address: (url) => url.database, readModel, offers, startPrivate },
  async createScratch(server) {
    if (!server || !scratchInstances.has(server.database))
      throw cannotCreate("a PGlite folder holds only one database");
    return { url: server, hasSchemas: true, drop: async () => {} };
  },
};

async function startPrivate({ model, parameters, root }: PrivateServerOptions): Promise<PrivateServer> {
  const pglite = await loadPGlite(root).create();
  const name = scratchName();
  async function remove(): Promise<void> {
    scratchInstances.delete(name);
    await pglite.close();
  }
  try {
    for (const statement of model ? imitation(model, randomPassword()) : []) await pglite.exec(statement);
  } catch (error) {
    await remove();
    throw cannotCreate(error);
  }
  scratchInstances.set(name, { pglite, settings: model && sessionLike(model) });
  // The host shows that the database's name is no path.
  const url = { ...blankUrl("pglite"), hosts: [{ host: "memory", port: undefined }], database: name };
  return { url: withParameters(url, parameters, PARAMETERS), remove };
}

/** PGlite has no logins, so the session is given what the model's login would begin with. */
function sessionLike(model: Model): Values {
  return new Map([...Object.entries(settingsOf(model)), ["session_authorization", model.login]]);
}
