import { MigrateError, type Row } from "../../../src/index.js";
import { insertRows, qualified } from "../ili2pg/sql.js";
import type { Answers } from "./answers.js";
import { changeBaskets } from "./baskets.js";
import { changeTypes, matchClasses } from "./classes.js";
import { convertColumns } from "./conversions.js";
import { changeValues, pairValues, removedValues, reversePairs, text } from "./enumerations.js";
import { isEnumeration } from "./installed.js";
import { wantedRows } from "./matching.js";
import { type RowChange, successorOf, type Upgrade } from "./versions.js";

/** Writes what has to happen to rows between two versions: the metadata, the enumerations, and what names the model. */
export async function changeRows(upgrade: Upgrade, answers: Answers): Promise<RowChange> {
  const { installed, wanted } = upgrade;
  const { change, created } = convertColumns(upgrade);
  const changes: Partial<RowChange>[] = [change];
  for (const [name, rows] of installed.rows)
    if (!created.back.has(name)) changes.push(await changeTable(upgrade, name, rows, answers));
  const successors = new Set([...installed.rows.keys()].map((name) => successorOf(upgrade, name)));
  for (const table of wanted.tables.filter((it) => it.contents && !successors.has(it) && !created.forth.has(it.name)))
    changes.push({
      after: insertRows(qualified(wanted, table.name), table.contents?.rows ?? [], table.contents?.stamped),
    });
  const classes = await matchClasses(upgrade, answers);
  changes.push(
    changeBaskets(upgrade, classes),
    ...[...installed.tables.keys()].map((name) => changeTypes(upgrade, name, classes)),
  );
  const all = (key: Exclude<keyof RowChange, "rewritten">): string[] => changes.flatMap((change) => change[key] ?? []);
  return {
    before: all("before"),
    after: all("after"),
    beforeRollback: all("beforeRollback"),
    rollback: all("rollback"),
    losses: all("losses"),
    rewritten: change.rewritten ?? [],
  };
}

async function changeTable(upgrade: Upgrade, name: string, rows: Row[], answers: Answers): Promise<Partial<RowChange>> {
  const { installed, wanted, names } = upgrade;
  const columns = installed.tables.get(name) ?? [];
  const old = { name, sql: qualified(wanted, name), rows };
  const restore = insertRows(old.sql, rows, columns.includes("importdate") ? "importdate" : undefined);
  const successor = successorOf(upgrade, name);
  if (!successor?.contents) return { rollback: restore };

  const next = { name: successor.name, sql: qualified(wanted, successor.name), rows: successor.contents.rows };
  const lines = (own: Row[]): string =>
    String(
      own
        .map((row) => Object.keys(rows[0] ?? row).map((column) => text(row[column])))
        .map(String)
        .sort(),
    );
  if (lines(rows) === lines(next.rows)) return {};
  const replacing = {
    after: [`DELETE FROM ${next.sql}`, ...insertRows(next.sql, next.rows, successor.contents.stamped)],
    rollback: [`DELETE FROM ${old.sql}`, ...restore],
  };
  if (!isEnumeration(columns)) return replacing;

  const hasIds = columns.includes("t_id");
  const pairs = await pairValues(old, next, names, hasIds ? answers : { given: {} });
  if (hasIds) {
    const [after, rollback] = [changeValues(next.sql, pairs), changeValues(old.sql, reversePairs(pairs))];
    return { after, rollback, losses: removedValues(old, pairs) };
  }
  // Without ids, the rows of the data hold the code itself, or its position.
  const moved = pairs.kept.find(([a, b]) => text(a.itfcode) !== text(b.itfcode));
  if (
    moved &&
    wantedRows(wanted, "t_ili2db_settings").some(({ tag }) => String(tag).endsWith("createEnumColAsItfCode"))
  ) {
    const problem = `The value ${moved[0].ilicode} of ${name} changes its position, which is what createEnumColAsItfCode stores.`;
    throw new MigrateError(
      "CANNOT_GENERATE",
      `${problem} Nothing was written. Add new values at the end of the enumeration, and do not remove any.`,
    );
  }
  return { ...replacing, losses: removedValues(old, { ...pairs, added: [] }) };
}
