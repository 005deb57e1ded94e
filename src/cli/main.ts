import { flush } from "./output.js";
import { run } from "./program.js";

async function main(): Promise<void> {
  const exitCode = await run(process.argv.slice(2));
  await flush();
  // A migration's own code may have left a timer or a connection open.
  process.exit(exitCode);
}

// Node runs out of work if a migration awaits a promise that nothing settles. Node gives that case the code 13.
process.on("beforeExit", () => {
  process.exitCode = 13;
});
void main();
