import { MigrateError } from "../../src/errors.js";
import type { Position } from "./metamodel.js";

/** A mistake in an INTERLIS model. The message begins with the file, the line and the column. */
export class ModelError extends MigrateError {
  override name = "ModelError";
  readonly position: Position;

  constructor(position: Position, problem: string, code: "BAD_MODEL" | "LIMIT_EXCEEDED" | "UNSUPPORTED" = "BAD_MODEL") {
    super(code, `${formatPosition(position)}: ${problem}`);
    this.position = position;
  }
}

export function formatPosition({ file, line, column }: Position): string {
  return `${file}:${line}:${column}`;
}
