import { advising, note } from "./output.js";
import { abortOnStrayErrors } from "./stray-errors.js";

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;
/** npm and other wrappers pass on a signal that the terminal has already sent to us. */
const ECHO_MS = 500;

export interface Interruption {
  signal: AbortSignal;
  /** Ends the process as the signal would have, which is as safe for the database as any crash. */
  giveUp(): void;
}

/** Runs `work`, which the first signal cancels. A second signal ends the process without waiting for the work. */
export async function interruptible<T>(work: (interruption: Interruption) => Promise<T>): Promise<T> {
  const controller = new AbortController();
  let first: { name: NodeJS.Signals; at: number } | undefined;

  function giveUp(): void {
    note(
      advising(
        "Stopped in the middle of a statement. The database undoes uncommitted work. " +
          "To see what was committed, run: migrate history",
      ),
    );
    stopListening();
    process.kill(process.pid, first?.name);
  }

  function listener(name: NodeJS.Signals): void {
    if (first && Date.now() - first.at > ECHO_MS) giveUp();
    first ??= { name, at: Date.now() };
    controller.abort();
  }

  function stopListening(): void {
    for (const name of SIGNALS) process.off(name, listener);
  }

  abortOnStrayErrors(controller);
  for (const name of SIGNALS) process.on(name, listener);
  try {
    return await work({ signal: controller.signal, giveUp });
  } finally {
    stopListening();
  }
}
