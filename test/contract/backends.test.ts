import { test } from "vitest";
import { contractCases } from "../../src/testing/index.js";
import { ALL, onEngines } from "../support/engines.js";

onEngines(ALL, (create) => {
  for (const { name, run } of contractCases) test(name, async () => run((await create()).url));
});
