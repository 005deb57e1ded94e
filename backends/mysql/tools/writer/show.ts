import type { Backend } from "../../../../src/engine/backend.js";
import type { Row } from "../../../../src/migration.js";
import { byCodePoint } from "../../../../src/text/code-point-order.js";
import { fromShown, type Shown } from "../snapshot/shown.js";
import { cannotWrite, described } from "./model.js";

/** A column for a query of the catalogue, which `otherDefinerIn` reads. */
export const OTHER_DEFINER = "definer AS owner, CURRENT_USER() AS reader";

export function otherDefinerIn({ owner, reader }: Row): string | undefined {
  return owner === reader ? undefined : String(owner);
}

/** Resolves to the rows of a query, sorted by their column `name` in a way that no collation or locale changes. */
export async function listed(backend: Backend, query: string): Promise<Row[]> {
  const { rows } = await backend.query(query);
  return rows.sort((a, b) => byCodePoint(String(a.name), String(b.name)));
}

/** Resolves to the result of SHOW CREATE, and throws if the server withholds the definition. */
export async function shown(backend: Backend, kind: string, name: string): Promise<Shown> {
  let result: Shown | undefined;
  const [withheld] = await fromShown(backend, [kind, name], { kind: "tables", name }, (found) => {
    result = found;
    return [];
  });
  if (!result) throw cannotWrite(described(kind, name), withheld?.unread ?? "");
  // Only in a table's defaults can the bytes that `fromShown` spells out be told from text.
  if (kind !== "TABLE" && !Object.values(result.row).includes(result.statement))
    throw cannotWrite(described(kind, name), "Its definition holds bytes that are not text. Write them as X'…'.");
  return result;
}
