import { cannotWrite, type Options, type Partitioning } from "./model.js";
import { partitioningSql, partitionsSql } from "./table-sql.js";

/** The value that takes an option off a table. For any other option, that value is DEFAULT. */
const UNSET: [RegExp, string][] = [
  [/^(KEY_BLOCK_SIZE|(MIN|MAX)_ROWS|AVG_ROW_LENGTH|CHECKSUM|DELAY_KEY_WRITE|AUTOEXTEND_SIZE)$/, "0"],
  [/^(COMMENT|COMPRESSION|CONNECTION|\w*ENGINE_ATTRIBUTE)$/, "''"],
  [/^ENCRYPTION$/, "'N'"],
  [/^UNION$/, "()"],
  [/^INSERT_METHOD$/, "NO"],
  [/^SECONDARY_ENGINE$/, "NULL"],
  [/^TABLESPACE$/, "innodb_file_per_table"],
];

const CHARACTER_SET = ["DEFAULT CHARSET", "COLLATE"];

/** Gives the clauses of ALTER TABLE that change the options of `subject`, a table or a sequence. */
export function optionClauses(subject: string, from: Options, to: Options): string[] {
  const changed = [...new Set([...to.keys(), ...from.keys()])].filter((name) => from.get(name) !== to.get(name));
  if (changed.some((name) => name.endsWith(" DIRECTORY")))
    throw cannotWrite(subject, "ALTER TABLE cannot move a table's files to another directory.");
  const others = changed.filter((name) => !CHARACTER_SET.includes(name));
  const unset = (name: string): string => `${name}=${UNSET.find(([names]) => names.test(name))?.[1] ?? "DEFAULT"}`;
  return [
    ...(others.length < changed.length ? [CHARACTER_SET.flatMap((name) => to.get(name) ?? []).join(" ")] : []),
    ...others.map((name) => to.get(name) ?? unset(name)),
  ];
}

/** A clause that changes a table's partitions. One that is `alone` cannot share its ALTER TABLE with other clauses. */
export interface PartitionClause {
  sql: string;
  alone: boolean;
}

/**
 * No clause here deletes a row. DROP PARTITION would, and so would REORGANIZE PARTITION on a list. PARTITION BY copies the
 * table, and fails if a row has no place.
 */
export function partitionClause(from?: Partitioning, to?: Partitioning): PartitionClause | undefined {
  if (!to) return from && { sql: "REMOVE PARTITIONING", alone: false };
  const whole = { sql: partitioningSql(to), alone: false };
  if (from && partitioningSql(from) === whole.sql) return undefined;
  if (from?.scheme !== to.scheme || !/^PARTITION BY (RANGE|LIST)/.test(to.scheme)) return whole;
  const differs = from.partitions.findIndex(({ sql }, at) => sql !== to.partitions[at]?.sql);
  const last = from.partitions.at(-1)?.sql ?? "";
  if (differs === -1 && !/^PARTITION \S+ DEFAULT\b/.test(last))
    return { sql: `ADD PARTITION ${partitionsSql(to.partitions.slice(from.partitions.length))}`, alone: true };
  const endless = /^PARTITION (\S+) VALUES LESS THAN \(?MAXVALUE\b/.exec(last)?.[1];
  if (!endless || differs !== from.partitions.length - 1 || to.partitions.at(-1)?.sql !== last) return whole;
  return { sql: `REORGANIZE PARTITION ${endless} INTO ${partitionsSql(to.partitions.slice(differs))}`, alone: true };
}
