import toposort from "toposort";
import type { Backend } from "../../../src/engine/backend.js";
import { messageOf } from "../../../src/errors.js";
import { dialect } from "../dialect.js";
import { NAME } from "./bytes.js";
import type { StoredObject } from "./inventory.js";
import { refusal } from "./obstacles.js";

const { quoteName, quoteText } = dialect;

/** A name before a bracket is a function, and a name before a dot may be an alias. Either may equal a view's name. */
const RELATION = new RegExp(`^${NAME}(?![(.\`])`);

/** Lists the views of a database in an order in which they can be created: each after the views that it selects from. */
export async function viewsInOrder(backend: Backend, database: string): Promise<StoredObject[]> {
  const { rows } = await backend.query(
    `SELECT table_name AS name, view_definition AS body FROM information_schema.views WHERE table_schema = ${quoteText(database)}`,
  );
  const views = rows.map(({ name, body }) => ({ name: String(name), body: String(body) }));
  const byQuotedName = new Map(views.map(({ name }) => [quoteName(name), name]));
  const edges = views.flatMap(({ name, body }) =>
    relationsIn(body, database).flatMap((quoted): [string, string][] => {
      const source = byQuotedName.get(quoted);
      return source === undefined ? [] : [[source, name]];
    }),
  );
  try {
    return toposort.array([...byQuotedName.values()], edges).map((name) => ({ kind: "VIEW", name }));
  } catch (error) {
    throw refusal(
      `The dump's views select from each other in a loop, so none can be created first. ${messageOf(error)}`,
    );
  }
}

/** Finds the quoted names of the tables and views in a view's body. The server stores each with its database's name. */
export function relationsIn(body: string, database: string): string[] {
  const [, ...afterQualifier] = body.split(`${quoteName(database)}.`);
  return afterQualifier.flatMap((rest) => RELATION.exec(rest)?.[0] ?? []);
}
