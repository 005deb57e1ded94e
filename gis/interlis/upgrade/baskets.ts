import type { Row } from "../../../src/index.js";
import { qualified } from "../ili2pg/sql.js";
import type { ClassNames } from "./classes.js";
import { text } from "./enumerations.js";
import { inNewVersion, lower, wantedRows } from "./matching.js";
import type { RowChange, Upgrade } from "./versions.js";

/**
 * Each basket of data names its topic, and ili2pg exports only the baskets whose topic the model has. A topic counts as
 * renamed if all of its classes that stay are in one new topic.
 */
export function changeBaskets({ installed, wanted, names }: Upgrade, classes: ClassNames): Partial<RowChange> {
  const old = topicsOfClasses((table) => installed.rows.get(table) ?? []);
  const next = topicsOfClasses((table) => wantedRows(wanted, table));
  const moves = [...old].flatMap(([name, topic]) => {
    const to = next.get(classes.get(name) ?? "");
    return to === undefined ? [] : { name, from: inNewVersion(names, topic), to };
  });
  const before = new Set([...old.values()].map((topic) => inNewVersion(names, topic)));
  const after = new Set(next.values());
  const isRename = ({ from, to }: (typeof moves)[number]): boolean =>
    !after.has(from) && !before.has(to) && moves.every((it) => (it.from === from) === (it.to === to));
  const topics = [...new Map(moves.filter(isRename).map(({ from, to }) => [from, to]))];
  const hasBaskets = [...installed.tables].some(
    ([name, columns]) => !name.startsWith("t_ili2db_") && columns.includes("t_basket"),
  );
  const stranded = hasBaskets ? moves.filter((it) => it.from !== it.to && !isRename(it)) : [];

  const update = `UPDATE ${qualified(wanted, "t_ili2db_basket")} SET topic =`;
  const renameModel = (from: string, to: string): string =>
    `${update} ${text(to)} || substr(topic, ${from.length + 1})\nWHERE split_part(topic, '.', 1) = ${text(from)}`;
  const renameTopic = (from: string, to: string): string => `${update} ${text(to)} WHERE topic = ${text(from)}`;
  return {
    after: [
      ...[...names].map(([from, to]) => renameModel(from, to)),
      ...topics.map(([from, to]) => renameTopic(from, to)),
    ],
    rollback: [
      ...topics.map(([from, to]) => renameTopic(to, from)),
      ...[...names].map(([from, to]) => renameModel(to, from)),
    ],
    losses: stranded.map(
      ({ name, from, to }) =>
        `The class ${name} moves to the topic ${to}, and its rows stay in baskets of ${from}. Give those rows another t_basket, or ili2pg may not export them.`,
    ),
  };
}

/** Gives the qualified topic of each class that has one, by the class's name in SQL. A structure belongs to no basket itself. */
function topicsOfClasses(rowsOf: (table: string) => readonly Row[]): Map<string, string> {
  const viewables = new Set(rowsOf("t_ili2db_inheritance").map(({ thisclass }) => thisclass));
  const structures = rowsOf("t_ili2db_table_prop")
    .filter(({ setting }) => setting === "STRUCTURE")
    .map(({ tablename }) => tablename);
  return new Map(
    rowsOf("t_ili2db_classname").flatMap(({ iliname, sqlname }) => {
      const [, topic] = /^(\w+\.\w+)\.\w+$/.exec(String(iliname)) ?? [];
      return topic && viewables.has(iliname) && !structures.includes(lower(sqlname)) ? [[lower(sqlname), topic]] : [];
    }),
  );
}
