import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { globSync } from "tinyglobby";
import { configDefaults, defineConfig } from "vitest/config";
import { LongestFirst } from "./test/support/sequencer.js";

const TESTS = "test/**/*.test.ts";
/** These calls leave something behind in the process, so a file that makes one gets a process of its own. */
const LASTING = /\bregister[A-Z]\w*\(|\bvi\.(mock|doMock|spyOn|stubGlobal|resetModules)\(|\bprocess\.chdir\(/;
const isolated = globSync(TESTS, { cwd: import.meta.dirname, ignore: configDefaults.exclude }).filter((file) =>
  LASTING.test(readFileSync(new URL(file, import.meta.url), "utf8")),
);

const limits = {
  // Only a guard against a hang: no test asserts on time.
  testTimeout: 300_000,
  hookTimeout: 120_000,
  expect: { poll: { timeout: 60_000, interval: 20 } },
  maxWorkers: 3,
};

/** The loader imports this entry point by its name, which would lead to the build. */
const alias = { "slinky-migrate/gis": fileURLToPath(new URL("gis/index.ts", import.meta.url)) };

export default defineConfig({
  test: {
    globalSetup: "test/support/setup.ts",
    sequence: { sequencer: LongestFirst },
    projects: [
      // Loading the source and the drivers takes about a second, so most files share their processes.
      {
        test: {
          ...limits,
          alias,
          name: "shared",
          include: [TESTS],
          exclude: [...configDefaults.exclude, ...isolated],
          isolate: false,
          setupFiles: "test/support/restore-environment.ts",
        },
      },
      { test: { ...limits, alias, name: "isolated", include: isolated } },
    ],
  },
});
