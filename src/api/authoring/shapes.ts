import { join } from "node:path";
import type { Migration, Tool } from "../../migration.js";
import { nextVersion } from "../../sources/layouts/next-version.js";
import { DOWN, UP } from "../../sources/layouts/pairs.js";
import { BACKWARD_FILE, FORWARD_FILES } from "../../sources/layouts/subfolders.js";
import { MARKERS } from "../../text/sql/markers.js";

/** An empty SQL migration, without its header. The names are relative to the source. */
export interface Shape {
  id: string;
  file: string;
  body: string;
  rollbackFile?: string;
}

/** As the tool itself would make it. `words` are for the name, and `existing` are the folder's migrations. */
export function shapeFor(tool: Tool, words: readonly string[], existing: readonly Migration[]): Shape {
  const ids = existing.map(({ id }) => id);
  const version = nextVersion(tool, ids, new Date());
  const dotted = tool !== "flyway" && ids.some((id) => /^V\d+\./.test(id));
  const id = `${version}${tool === "flyway" ? "__" : dotted ? "." : "_"}${words.join("_") || "migration"}`;
  const single = (body: string): Shape => ({ id, file: `${id}.sql`, body });
  const pair: Shape = { id, file: id + UP, body: "", rollbackFile: id + DOWN };
  switch (tool) {
    case "dbmate":
    case "goose":
    case "node-pg-migrate":
      return single(`${MARKERS[tool].apply}\n\n${MARKERS[tool].rollback}\n`);
    case "flyway":
      return single("");
    case "golang-migrate":
      return pair;
    case "sqlx":
      return existing.some(({ name }) => name.endsWith(UP)) ? pair : single("");
    case "diesel":
      return { id, file: join(id, FORWARD_FILES.diesel), body: "", rollbackFile: join(id, BACKWARD_FILE) };
    case "prisma":
      return { id, file: join(id, FORWARD_FILES.prisma), body: "" };
  }
}
