// Test files share processes, so each must leave the environment and the clock as it found them.
import { afterAll, vi } from "vitest";
// This module removes the variables that name a developer's own database, and those must stay removed.
import "./engines.js";

const before = { ...process.env };

afterAll(() => {
  vi.useRealTimers().unstubAllEnvs();
  for (const name of Object.keys(process.env)) if (!(name in before)) delete process.env[name];
  Object.assign(process.env, before);
});
