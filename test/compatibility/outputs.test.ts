import { expect, test } from "vitest";
import { project, tableMigration } from "../support/project.js";

/** Each path into a JSON value, with the type of what is there. */
function pathsOf(value: unknown, path = ""): string[] {
  if (value === null) return [`${path}: null`];
  if (typeof value !== "object") return [`${path}: ${typeof value}`];
  const inner = Object.entries(value).flatMap(([key, it]) =>
    pathsOf(it, Array.isArray(value) ? `${path}[]` : `${path}.${key}`),
  );
  return inner.length > 0 ? inner : [`${path}: ${JSON.stringify(value)}`];
}

test("the exit codes and the keys of --json are those of the snapshot", async () => {
  const p = await project({ ...tableMigration("a"), ...tableMigration("b", "a") });
  const sections: string[] = [];
  async function record(...commands: string[]) {
    for (const command of commands) {
      const { code, stdout } = await p.cli(...command.split(" "), "--json");
      const paths = stdout ? [...new Set(pathsOf(JSON.parse(stdout)))].sort() : [];
      sections.push([`${command}: exit ${code}`, ...paths].join("\n  "));
    }
  }

  await record("history --check", "apply --dry-run", "apply", "history --check", "list", "graph", "info");
  await record(
    "reapply",
    "rollback",
    "mark",
    "unmark --count 1",
    "break-lock",
    "squash --dry-run",
    "apply --no-such-flag",
  );
  p.write({ "c.sql": "-- transactional: false\nCREATE TABLE c (i INT);\nDROP TABLE absent;\n" });
  await record("apply", "history", "validate --strict", "new --message d");

  const hint = "The output has changed. If that is meant, and breaks no caller, run: npm run snapshot";
  await expect(`${sections.join("\n\n")}\n`).toMatchFileSnapshot("outputs.txt", hint);
});
