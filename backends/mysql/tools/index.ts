import type { Toolkit } from "../../../src/engine/toolkit.js";
import { dialect } from "../dialect.js";
import { databases } from "./databases.js";
import { dumps } from "./dumps.js";
import { scratchTools } from "./scratch/index.js";
import { snapshot } from "./snapshot.js";
import { syntaxChecker } from "./syntax-check.js";
import { templates } from "./templates.js";

export const toolkit: Toolkit = {
  name: "MySQL",
  dialect,
  snapshot,
  schemaWriter: async () => (await import("./writer/index.js")).writer,
  ...scratchTools,
  syntaxChecker,
  databases,
  dumps,
  templates,
};
