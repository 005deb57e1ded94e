import { MigrateError } from "../../errors.js";
import { type Emit, emitterFor } from "../../events.js";
import { openWorkshop } from "../../schema/writing/workshop.js";
import { shortPath } from "../../text/phrases.js";
import { openProject } from "../project.js";
import { refreshSchemaFile, type SchemaOptions } from "./schema.js";

/**
 * Keeps the file of the setting schema_file current, after a command has done its own work. A failure is only a warning,
 * since that work stands.
 */
export async function keepSchemaFileCurrent(options: SchemaOptions): Promise<void> {
  // The command has already reported what reading the project and running its migrations has to say.
  const project = await openProject({ ...options, onEvent: undefined, logger: undefined });
  const path = project.settings.schemaFile();
  if (path === undefined) return;
  const emit = emitterFor(options);
  const warn: Emit = (event) => (event.type === "warning" ? emit(event) : undefined);
  try {
    const written = await refreshSchemaFile(await openWorkshop({ ...project, emit: warn }, options), path);
    if (written) emit({ type: "stage", message: `Wrote the schema to ${shortPath(path)}.` });
  } catch (error) {
    if (!(error instanceof MigrateError) || error.code === "ABORTED") throw error;
    emit({ type: "warning", message: `${shortPath(path)} could not be brought up to date.\n${error.message}` });
  }
}
