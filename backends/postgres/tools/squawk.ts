import { execFile } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, isAbsolute, join } from "node:path";
import { promisify } from "node:util";
import type { Hazard, Toolkit } from "../../../src/engine/toolkit.js";
import { codeOf, MigrateError, messageOf } from "../../../src/errors.js";
import { filesUpward } from "../../../src/text/find-file.js";
import type { Statement } from "../../../src/text/sql/split.js";

interface Violation {
  file: string;
  /** Both count from 0, and the column in bytes. */
  line: number;
  column: number;
  rule_name: string;
  message: string;
  help: string | null;
}

/** Rules about locks and rewrites. A project with a .squawk.toml gets whatever that asks for. */
const LOCKING = new Set([
  "adding-field-with-default",
  "adding-foreign-key-constraint",
  "adding-not-nullable-field",
  "adding-required-field",
  "adding-serial-primary-key-field",
  "changing-column-type",
  "constraint-missing-not-valid",
  "disallowed-unique-constraint",
  "require-concurrent-index-creation",
  "require-concurrent-index-deletion",
  "require-concurrent-partition-detach",
  "require-concurrent-reindex",
  "ban-alter-domain-with-add-constraint",
]);
const FILES_PER_CALL = 500;

/**
 * Runs the linter Squawk, if it is installed. Squawk is given only the statements that would run forwards, and the
 * positions that it reports are mapped back to them.
 */
export const hazards: Toolkit["hazards"] = async (files, root) => {
  const [program = "squawk"] = filesUpward(root, [join("node_modules", ".bin", "squawk")]);
  const configured = [...filesUpward(root, [".squawk.toml"])].length > 0;
  const folder = mkdtempSync(join(tmpdir(), "migrate-squawk-"));
  try {
    const found: Hazard[] = [];
    for (const transactional of [true, false]) {
      const paths = files.flatMap((file, index) => {
        if (file.transactional !== transactional) return [];
        writeFileSync(join(folder, `${index}.sql`), file.statements.map(({ text }) => `${text};\n`).join(""));
        return [join(folder, `${index}.sql`)];
      });
      while (paths.length > 0) {
        const flags = ["--reporter", "json", `--${transactional ? "" : "no-"}assume-in-transaction`];
        const violations = await run(program, [...flags, ...paths.splice(0, FILES_PER_CALL)], root);
        if (!violations) return undefined;
        const wanted = violations.filter(({ rule_name: rule }) =>
          configured ? rule !== "syntax-error" : LOCKING.has(rule),
        );
        found.push(
          ...wanted.flatMap((it) => toHazard(it, files[Number.parseInt(basename(it.file), 10)]?.statements ?? [])),
        );
      }
    }
    return found;
  } finally {
    rmSync(folder, { recursive: true });
  }
};

async function run(program: string, args: string[], cwd: string): Promise<Violation[] | undefined> {
  // It exits with 1 when it has found something.
  const result: { stdout?: string; stderr?: string } = await promisify(execFile)(program, args, {
    cwd,
    maxBuffer: 2 ** 28,
  }).catch(Object);
  // The search for a program that is not installed ends in EACCES if the PATH has a folder that the user may not enter.
  if (codeOf(result) === "ENOENT" || (codeOf(result) === "EACCES" && !isAbsolute(program))) return undefined;
  try {
    return JSON.parse(result.stdout ?? "");
  } catch {
    throw new MigrateError("BAD_CONFIG", `Squawk failed: ${result.stderr?.trim() || messageOf(result)}`);
  }
}

function toHazard(
  { line, column, rule_name: rule, message, help }: Violation,
  statements: readonly Statement[],
): Hazard[] {
  let skip = line;
  for (const statement of statements) {
    const lines = statement.text.split("\n");
    if (skip < lines.length) {
      const lead = Buffer.from(lines[skip] ?? "").toString("utf8", 0, column);
      const offset = [...lines.slice(0, skip), lead].join("\n").length;
      return [{ statement, offset, rule, message: `${message}${help ? `; ${help}` : ""} (Squawk)` }];
    }
    skip -= lines.length;
  }
  return [];
}
