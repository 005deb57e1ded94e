import type { Content, Row } from "../../migration.js";
import { type Statement, split } from "../../text/sql/split.js";
import type { Syntax } from "../../text/sql/syntax.js";
import { nextNumberedId } from "../layouts/new-file.js";
import { claimPairs, newPair, UP } from "../layouts/pairs.js";
import { BY_NUMBER, integerVersion, isUpTo } from "../layouts/versions.js";
import { popPlaceholders } from "../placeholders/pop.js";
import type { ForeignHistory, ToolFormat } from "./format.js";
import { isTrue } from "./history-rows.js";

const OWN_TABLE =
  "CREATE TABLE IF NOT EXISTS schema_migrations (version BIGINT NOT NULL PRIMARY KEY, dirty BOOLEAN NOT NULL)";
const USES_OWN_TABLE =
  /\b(?:ALTER\s+TABLE(?:\s+ONLY)?|ON(?:\s+TABLE)?|FROM|JOIN|INTO|UPDATE)\s+["`]?(?:public"?\."?)?schema_migrations\b(?!["`]?\.)/i;
const CREATES_OWN_TABLE = /\b(?:CREATE\s+TABLE(?:\s+IF\s+NOT\s+EXISTS)?|RENAME\s+TO)\s+\S*\bschema_migrations\b/i;

/** The format of golang-migrate: `N_name.up.sql` and `N_name.down.sql`. pop names its SQL files in the same way. */
export const golangMigrate: ToolFormat<"golang-migrate"> = {
  name: "golang-migrate",
  claim: (listing) => claimPairs(listing).map((entry) => ({ ...entry, amend })),
  ...BY_NUMBER,
  infersTransaction: true,
  table: { name: "schema_migrations", columns: ["version", "dirty"] },
  history: {
    needs: ["version", "dirty"],
    select: "version AS id, dirty",
    orderBy: "version",
    read: readHistory,
    keyOf: ({ id }) => integerVersion(id),
    repair: "its force command",
  },
  newFile: (request) => newPair(nextNumberedId(request)),
};

function amend(content: Content): Content {
  const { body } = content;
  if (body.type !== "sql") return content;
  const placeholders = body.placeholders ?? popPlaceholders;
  return { ...content, body: { ...body, placeholders, withPrerequisites: withOwnTable } };
}

/** golang-migrate creates its table before the first migration, so a migration may alter or read it. The table stays empty. */
function withOwnTable(statements: Statement[], syntax: Syntax): Statement[] {
  const user = statements.find(({ text }) => USES_OWN_TABLE.test(text.replace(/'[^']*'|--.*|\/\*[\s\S]*?\*\//g, " ")));
  if (!user || statements.some(({ text }) => CREATES_OWN_TABLE.test(text))) return statements;
  const creation = split({ name: "golang-migrate's own table", text: OWN_TABLE }, syntax);
  return statements.toSpliced(statements.indexOf(user), 0, ...creation);
}

/** The table has one row, with the latest version. */
function readHistory(rows: Row[]): ForeignHistory {
  const [latest] = rows.slice(-1).map(({ id }) => String(id));
  if (latest === undefined) return { applied: [] };
  return {
    applied: [{ key: latest }],
    failed: rows.some(({ dirty }) => isTrue(dirty)) ? latest : undefined,
    implies: ({ id, name }) => name.endsWith(UP) && isUpTo(integerVersion(id), latest),
  };
}
