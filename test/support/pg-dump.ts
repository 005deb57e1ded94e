import { execFileSync } from "node:child_process";

const HISTORY = ["_yoyo_*", "_migrate_*", "yoyo_lock"].flatMap((name) => ["-T", `*.${name}`]);

/**
 * Evens out what PostgreSQL itself words differently once it has read its own dump (`IN` for a varchar, and BETWEEN), and
 * the names that version 18 makes up for NOT NULL.
 */
function inOneWording(entry: string) {
  return entry
    .replace(/\(ARRAY\[([^\][]*::character varying)\]\)::text\[\]/g, (_, list: string) => {
      return `ARRAY[${list.replace(/'(?:[^']|'')*'::character varying/g, "($&)::text")}]`;
    })
    .replace(/CONSTRAINT \w+_not_null\d* (?=NOT NULL)/g, "")
    .replace(/^.* (AND|OR) .*$/gm, (line) => line.replace(/\(\((\([^()]*\) AND \([^()]*\))\) AND /g, "($1 AND "));
}

/** A column is always added at the end of its table, and options are a set. */
function inOneOrder(entry: string) {
  const sorted = (list: string, separator: string) => list.split(separator).sort().join(separator);
  return entry
    .replace(
      /(^CREATE (?:\w+ )?TABLE .*\(\n)((?: {4}.*\n)+)/m,
      (_, head, lines) => head + sorted(lines.replace(/,$/gm, ""), "\n"),
    )
    .replace(/(?<=WITH \()[^()]*(?=\))/g, (list) => sorted(list, ", "))
    .replace(/(?<=^CREATE POLICY .* TO )\w+(, \w+)+/gm, (list) => sorted(list, ", "))
    .replace(/(?<=^ALTER PUBLICATION .* ADD TABLE ONLY \S+ \()[^()]*/gm, (list) => sorted(list, ", "))
    .replace(
      /(^(?:GRANT|REVOKE|ALTER DEFAULT PRIVILEGES|ALTER TABLE ONLY .* ALTER COLUMN) .*\n?)+/gm,
      (lines) => `${sorted(lines.trim(), "\n")}\n`,
    );
}

/** The entries that pg_dump writes for a database's schema, sorted, and without the history's tables. */
export function dumpedSchema(pgDump: string, url: string, ...flags: string[]) {
  const dump = execFileSync(pgDump, ["-s", ...HISTORY, ...flags, url], { encoding: "utf8", maxBuffer: 2 ** 26 });
  let method = "";
  return dump
    .split(/^--\n(?=-- )/m)
    .slice(2, -1)
    .map((text) => {
      const entry = text.replace(/^SET default_.*/gm, "").trim() + (text.includes("Type: TABLE;") ? method : "");
      // The setting at the end of one entry is for those that follow.
      method = /^SET default_table_access_method.*/m.exec(text)?.[0] ?? method;
      return inOneOrder(inOneWording(entry));
    })
    .sort();
}
