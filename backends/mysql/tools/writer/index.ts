import type { SchemaWriter, TableShape } from "../../../../src/engine/schema-writer.js";
import { change, create } from "./change.js";
import type { Schema } from "./model.js";
import { read } from "./read.js";
import { rename } from "./rename.js";
import { script } from "./statements.js";

function tables(schema: Schema): TableShape[] {
  return schema.tables.map((table) => ({
    name: table.name,
    columns: table.columns.map(({ name, type, attributes, nullable, hasDefault, generated }) => ({
      name,
      // MariaDB's JSON is text with this check, and the driver parses the values of such a column.
      type: /CHECK \(json_valid\(`[^)]*`\)\)$/.test(attributes) ? "json" : type,
      nullable,
      hasDefault,
      generated: generated !== undefined,
    })),
  }));
}

export const writer: SchemaWriter<Schema> = {
  read,
  tables,
  create,
  change,
  rename,
  ignoresCaseOf: ["column"],
  script,
  isDumpNoise: (statement) => /^(INSERT|REPLACE)\s/i.test(statement),
};
