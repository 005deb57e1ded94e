#!/usr/bin/env node
import { flush } from "./output.js";
import { run } from "./program.js";

const exitCode = await run(process.argv.slice(2));
await flush();
// A migration's own code may have left a timer or a connection open.
process.exit(exitCode);
