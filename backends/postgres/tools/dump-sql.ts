import { mendLines } from "../../dump-file.js";
import { dialect } from "../dialect.js";

export interface Mending {
  /** True if the installed psql is older than the `\restrict` lines that newer releases of pg_dump write. */
  lacksRestrict: boolean;
  /** If true, a materialized view that cannot be filled is only a warning. */
  mayStayUnfilled: boolean;
}

const ENTRY = /^-- (?:Data for )?Name: .*; Type: ([A-Z ]+);/;
/** The settings that a dump begins with, and that an older server may not know. */
const NEWER_SETTING = /^SET (transaction_timeout) = 0;\r?$/;

function leniently(refresh: string): string {
  const complaint = "RAISE WARNING 'a materialized view of the copy is not filled: %', SQLERRM;";
  const body = `BEGIN EXECUTE ${dialect.quoteText(refresh)}; EXCEPTION WHEN OTHERS THEN ${complaint} END`;
  return `DO ${dialect.quoteText(body)};`;
}

/** Fits the SQL of a dump to the server, and to the one transaction that it runs in. Rows pass through untouched. */
export function mended(
  sql: AsyncIterable<Buffer>,
  { lacksRestrict, mayStayUnfilled }: Mending,
): AsyncGenerator<Buffer> {
  /** The type of the dump's current entry. There is none in the opening lines. */
  let entry: string | undefined;
  let inRows = false;
  let restriction: string | undefined;

  function mendLine(line: string): string {
    if (inRows) {
      inRows = !/^\\\.\r?$/.test(line);
      return line;
    }
    inRows = /^COPY .* FROM stdin;\r?$/.test(line);
    entry = ENTRY.exec(line)?.[1] ?? entry;
    if (entry === undefined) {
      restriction ??= /^\\restrict (\w+)/.exec(line)?.[1];
      const setting = NEWER_SETTING.exec(line)?.[1];
      if (setting)
        return `SELECT pg_catalog.set_config(name, '0', false) FROM pg_catalog.pg_settings WHERE name = '${setting}';`;
    }
    if (lacksRestrict && restriction && /^\\(?:un)?restrict (\w+)/.exec(line)?.[1] === restriction) return "";
    // A dump puts its large objects in a transaction of their own, whose COMMIT would end ours part-way.
    if (entry === "BLOBS" && /^(BEGIN|COMMIT);\r?$/.test(line)) return "";
    const refreshes = entry === "MATERIALIZED VIEW DATA" && /^REFRESH MATERIALIZED VIEW .*;\r?$/.test(line);
    return refreshes && mayStayUnfilled ? leniently(line) : line;
  }

  return mendLines(sql, (lines) => lines.split("\n").map(mendLine).join("\n"));
}
