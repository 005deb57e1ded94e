import { randomUUID } from "node:crypto";
import { createInterface } from "node:readline";
import { Readable } from "node:stream";
import type { RestoreSettings } from "../../../src/engine/toolkit.js";
import { MigrateError } from "../../../src/errors.js";
import { unfit } from "../../dump-file.js";
import { dialect } from "../dialect.js";
import { relocated } from "./relocation.js";
import type { Shell } from "./shell.js";
import { type TargetDatabase, usingPlainSession } from "./target.js";

/** A dump turns the strict mode off, so the server only warns when a value is out of range, is cut or is replaced. */
const CHANGED_VALUE = /^Warning \(Code (?:1264|1265|1366)\): (.* for column (?:`.*`\.)?[`'](.*)[`']) at row \d+$/;
const OTHER_ENGINE = /^Warning \(Code 1266\): (.*)$/;

/** The server warns about these columns even when it loads them as they were: an ENUM may hold the empty string. */
async function columnsThatMayWarn({ location }: TargetDatabase, database: string): Promise<Set<unknown>> {
  const { rows } = await usingPlainSession(location, (backend) =>
    backend.query(
      `SELECT column_name AS name FROM information_schema.columns WHERE table_schema = ${dialect.quoteText(database)}
         AND (data_type = 'enum' AND column_type NOT LIKE '%?%' OR extra REGEXP '(VIRTUAL|STORED) GENERATED')`,
    ),
  );
  return new Set(rows.map(({ name }) => name));
}

/**
 * Loads a dump into `database`, and checks that all of it ran and that the server changed no value. In a side database,
 * events are loaded disabled. Resolves to the names of those that are to be enabled.
 */
export async function load(
  target: TargetDatabase,
  shell: Shell,
  database: string,
  file: string,
  { keepPrivileges = false, ignoreErrors, detached }: RestoreSettings,
): Promise<string[]> {
  const { location, name, foldsCase } = target;
  const enabledEvents: string[] = [];
  const onEnabledEvent = database === name ? undefined : (event: string): void => void enabledEvents.push(event);
  const end = randomUUID();
  async function* sql(): AsyncGenerator<Buffer> {
    yield* relocated(file, {
      database: name,
      loadedInto: database,
      foldsCase,
      keepDefiners: keepPrivileges,
      onEnabledEvent,
    });
    yield Buffer.from(`\nCOMMIT;\nSELECT CONCAT('end ', '${end}') AS reached;\n`);
  }

  let reachedEnd = false;
  const changes = new Map<string, string>();
  const output = shell.stream(database, sql(), ["--show-warnings", ...(ignoreErrors ? ["--force"] : [])]);
  for await (const line of createInterface({ input: Readable.from(output) })) {
    reachedEnd ||= line === `end ${end}`;
    const [, change, column] = CHANGED_VALUE.exec(line) ?? [];
    if (change && column) changes.set(change, column);
    const engine = OTHER_ENGINE.exec(line)?.[1];
    if (engine)
      location.emit({ type: "warning", message: `The server lacks an engine that the dump names. ${engine}.` });
  }
  if (!reachedEnd) throw unfit(file, "was not run to its end. It may have a quote or a comment that is never closed.");

  const harmless = changes.size > 0 ? await columnsThatMayWarn(target, database) : undefined;
  for (const [change, column] of changes) {
    if (harmless?.has(column)) continue;
    const message = `The server did not load a value as the dump has it: ${change}.`;
    if (!ignoreErrors && !detached)
      throw new MigrateError("TOOL_FAILED", `${message} To restore the dump anyway, pass --ignore-errors.`);
    location.emit({ type: "warning", message });
  }
  return enabledEvents;
}
