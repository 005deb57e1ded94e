import { when, words } from "../../snapshot/reader.js";
import { block } from "../sql.js";
import { clauses, functionClauses, inSchemas, nameIn, type Reader, reader, simple } from "./catalogue.js";

/** Returns SQL that names an operator in the definition of another object. */
export function operatorNamed(oid: string): string {
  return `(SELECT ${operatorName("other", "'OPERATOR(%s.%s)'")} FROM pg_operator other WHERE other.oid = ${oid})`;
}

function operatorName(row: string, qualified = "'%s.%s'"): string {
  return `CASE WHEN pg_operator_is_visible(${row}.oid) THEN ${row}.oprname::text
    ELSE format(${qualified}, ${row}.oprnamespace::regnamespace, ${row}.oprname) END`;
}

const OPERATORS: Reader = reader<{ own: string; clauses: string[] }>({
  kind: "operators",
  ...inSchemas("pg_operator", "opr"),
  // An operator without a function is only a placeholder, which another operator has named as its counterpart.
  where: "oprcode::oid <> 0",
  owner: "oprowner",
  select: {
    name: "o.oid::regoperator::text",
    schema: "nspname",
    own: operatorName("o"),
    clauses: clauses(
      ...functionClauses({ FUNCTION: "oprcode" }),
      "'LEFTARG = ' || nullif(oprleft, 0)::regtype",
      "'RIGHTARG = ' || nullif(oprright, 0)::regtype",
      `'COMMUTATOR = ' || ${operatorNamed("o.oprcom")}`,
      `'NEGATOR = ' || ${operatorNamed("o.oprnegate")}`,
      ...functionClauses({ RESTRICT: "oprrest", JOIN: "oprjoin" }),
      when("oprcanhash", "HASHES"),
      when("oprcanmerge", "MERGES"),
    ),
  },
  parts: ({ name, own, clauses }) => [simple("OPERATOR", name, "operator", `CREATE OPERATOR ${own} ${block(clauses)}`)],
});

function usingMethod(oid: string): string {
  return `' USING ' || (SELECT quote_ident(amname) FROM pg_am WHERE oid = ${oid})`;
}

const MEMBERS = {
  pg_amop: {
    slot: "format('OPERATOR %s (%s, %s)', amopstrategy, amoplefttype::regtype, amoprighttype::regtype)",
    text: words(
      "'OPERATOR', amopstrategy, amopopr::regoperator",
      `'FOR ORDER BY ' || ${nameIn("pg_opfamily", "amopsortfamily")}`,
    ),
  },
  pg_amproc: {
    slot: "format('FUNCTION %s (%s, %s)', amprocnum, amproclefttype::regtype, amprocrighttype::regtype)",
    text: "format('FUNCTION %s (%s, %s) %s', amprocnum, amproclefttype::regtype, amprocrighttype::regtype, amproc::regprocedure)",
  },
};

/** Returns the FROM clause for the members, named `o`, of the operator families or classes, named `whole`. */
function membersOf(members: string, wholes: string): string {
  return `${members} o JOIN pg_depend d ON d.classid = '${members}'::regclass AND d.objid = o.oid
    AND d.refclassid = '${wholes}'::regclass AND d.deptype IN ('a', 'i') JOIN ${wholes} whole ON whole.oid = d.refobjid`;
}

const FAMILIES: Reader = reader({
  kind: "operators",
  ...inSchemas("pg_opfamily", "opf"),
  owner: "opfowner",
  select: { name: `${nameIn("pg_opfamily", "o.oid")} || ${usingMethod("opfmethod")}`, schema: "nspname" },
  parts: ({ name }) => [simple("OPERATOR FAMILY", name, "operator", `CREATE OPERATOR FAMILY ${name}`)],
});

/** The members of a family that belong to none of its classes. */
const LOOSE_MEMBERS: Reader[] = Object.entries(MEMBERS).map(([catalogue, { slot, text }]) =>
  reader<{ family: string; text: string }>({
    kind: "operators",
    catalogue,
    from: `${membersOf(catalogue, "pg_opfamily")} JOIN nsp ON nsp.oid = opfnamespace`,
    where: "whole.oid NOT IN (SELECT objid FROM member WHERE classid = 'pg_opfamily'::regclass)",
    select: {
      name: slot,
      schema: "nspname",
      text,
      family: `${nameIn("pg_opfamily", "whole.oid")} || ${usingMethod("opfmethod")}`,
    },
    parts({ name, family, text }) {
      const holder = `OPERATOR FAMILY ${family}`;
      const part = simple("MEMBER", `${name} OF ${family}`, "operator", `ALTER ${holder} ADD ${text}`);
      return [{ ...part, drop: `ALTER ${holder} DROP ${name}`, holder }];
    },
  }),
);

const CLASSES: Reader = reader<{ head: string; members: string[]; storage: string | null; type: string }>({
  kind: "operators",
  catalogue: "pg_opclass",
  from: "pg_opclass o JOIN nsp ON nsp.oid = opcnamespace, LATERAL (SELECT o.oid AS class_oid) own",
  owner: "opcowner",
  select: {
    name: `${nameIn("pg_opclass", "o.oid")} || ${usingMethod("opcmethod")}`,
    schema: "nspname",
    head: words(
      nameIn("pg_opclass", "o.oid"),
      when("opcdefault", "DEFAULT"),
      `'FOR TYPE ' || opcintype::regtype || ${usingMethod("opcmethod")}`,
      `'FAMILY ' || ${nameIn("pg_opfamily", "opcfamily")}`,
    ),
    members: Object.entries(MEMBERS)
      .map(
        ([catalogue, { text }]) =>
          `ARRAY(SELECT ${text} COLLATE "C" FROM ${membersOf(catalogue, "pg_opclass")} WHERE whole.oid = class_oid ORDER BY 1)`,
      )
      .join(" || "),
    storage: "nullif(opckeytype, 0)::regtype::text",
    type: "opcintype::regtype::text",
  },
  parts({ name, head, members, storage, type }) {
    // The list may not be empty, and to store the class's own type is the same as to say nothing.
    const items = storage || members.length === 0 ? [...members, `STORAGE ${storage ?? type}`] : members;
    return [simple("OPERATOR CLASS", name, "operator", `CREATE OPERATOR CLASS ${head} AS\n  ${items.join(",\n  ")}`)];
  },
});

export const OPERATORS_AND_CLASSES: Reader[] = [OPERATORS, FAMILIES, ...LOOSE_MEMBERS, CLASSES];
