import type { Toolkit } from "../../../src/engine/toolkit.js";
import { toolkit as forServers } from "../tools/index.js";
import { databases } from "./databases.js";
import { dumps } from "./dumps.js";
import { scratchTools } from "./scratch.js";
import { templates } from "./templates.js";

/** PostgreSQL's toolkit, with folders and instances in the place of a server's databases. */
export const toolkit: Toolkit = { ...forServers, ...scratchTools, databases, dumps, templates };
