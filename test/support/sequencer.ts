import { statSync } from "node:fs";
import { BaseSequencer, type TestSpecification } from "vitest/node";

/** The files that take longest, roughly in that order. Their size, by which the others are sorted, does not show it. */
const LONG = [
  "run/crash",
  "schema/scratch/escapes",
  "api/squash/random",
  "history/yoyo",
  "cli/commands",
  "api/admin/dumps-crash",
  "api/admin/dumps-random",
  "api/admin/rehearsal",
  "schema/scratch/servers",
  "schema/scratch/scratch",
  "schema/differential",
  "backends/postgres/writer/kinds",
  "api/squash/squash",
  "backends/postgres/drivers",
  "backends/postgres/pglite",
  "package/your-stack",
  "package/manual",
  "engine/contract",
  "run/galera",
  "run/partial",
  "package/packed",
  "package/bundle",
];

/** Starts the long files early, so that none of them is left to run alone at the end. */
export class LongestFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]) {
    function rank({ moduleId, project }: TestSpecification) {
      // A shared process ends when an isolated file is next, and what it has loaded is lost.
      if (project.config.isolate) return -1;
      const index = LONG.findIndex((name) => moduleId.endsWith(`/test/${name}.test.ts`));
      return index === -1 ? LONG.length : index;
    }
    return files.toSorted((a, b) => rank(a) - rank(b) || statSync(b.moduleId).size - statSync(a.moduleId).size);
  }
}
