import { onTestFinished } from "vitest";

type Action = () => unknown;

let scope: Action[] | undefined;

/** Runs `action` when the test ends or, inside `withCleanUp`, when that does. */
export function cleanUp(action: Action) {
  if (scope) scope.push(action);
  else onTestFinished(async () => void (await action()));
}

/** For a long test, which would otherwise keep hundreds of databases and connections. */
export async function withCleanUp(work: () => Promise<void>) {
  const actions: Action[] = [];
  scope = actions;
  try {
    await work();
  } finally {
    scope = undefined;
    for (const action of actions.reverse()) await action();
  }
}
