import type { Content } from "../../migration.js";
import type { NamedText } from "../../text/position.js";
import { FORMATS } from "../formats/index.js";
import { readHeader } from "./header.js";

/** Reads a SQL migration's header. Its statements are split later, when the engine is known. */
export function readSql(file: NamedText, readRollback: () => NamedText | undefined): Content {
  let rollback: NamedText | undefined;
  const rollbackFile = () => {
    rollback ??= readRollback();
    return rollback && { ...rollback, directives: readHeader(rollback).directives };
  };
  const { end: _, ...header } = readHeader(file);
  const [placeholders] = FORMATS.flatMap((format) => format.placeholdersFor?.(file.text) ?? []);
  return { ...header, body: { type: "sql", file, rollbackFile, placeholders } };
}
