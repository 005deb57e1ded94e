import { firing, identity, inDatabase, inSchemas, labelled, options, type Reader, when, words } from "./reader.js";

const FUNCTION = {
  kind: "functions",
  ...inSchemas("pg_proc", "pro"),
  name: "o.oid::regprocedure::text",
  owner: "proowner",
  acl: ["proacl", "'f'"],
} satisfies Partial<Reader>;

/** An aggregate has one state for ordinary use, and may have another, whose names begin with "m", for moving windows. */
function aggregateState(prefix: "" | "m"): string {
  const label = prefix.toUpperCase();
  return `CASE WHEN agg${prefix}transtype <> 0 THEN ${words(
    labelled(`${label}SFUNC`, `agg${prefix}transfn`),
    labelled(`${label}STYPE`, `agg${prefix}transtype`, "regtype"),
    `'${label}SSPACE ' || nullif(agg${prefix}transspace, 0)`,
    `'${label}INITCOND ' || quote_literal(agg${prefix}initval)`,
    labelled(`${label}FINALFUNC`, `agg${prefix}finalfn`),
    when(`agg${prefix}finalextra`, `${label}FINALFUNC_EXTRA`),
    `'${label}FINALFUNC_MODIFY ' || CASE agg${prefix}finalmodify WHEN 's' THEN 'SHAREABLE' WHEN 'w' THEN 'READ_WRITE' END`,
  )} END`;
}

/** The operators and functions of an operator family or class, whose catalogue is given. */
function membersOf(catalogue: string): string {
  const belongs = (
    members: string,
  ): string => `JOIN pg_depend d ON d.classid = '${members}'::regclass AND d.objid = m.oid
    AND d.refclassid = '${catalogue}'::regclass AND d.refobjid = o.oid AND d.deptype IN ('a', 'i')`;
  return options(
    "AS",
    `ARRAY(
      SELECT ${words("'OPERATOR', amopstrategy, amopopr::regoperator", `'FOR ORDER BY ' || ${identity("pg_opfamily", "amopsortfamily")}`)}
      FROM pg_amop m ${belongs("pg_amop")}
      UNION ALL
      SELECT format('FUNCTION %s (%s, %s) %s', amprocnum, amproclefttype::regtype, amprocrighttype::regtype, amproc::regprocedure)
      FROM pg_amproc m ${belongs("pg_amproc")})`,
  );
}

/** The readers of functions, and of the objects that do little more than name functions. */
export const ROUTINES: Reader[] = [
  { ...FUNCTION, where: "prokind <> 'a'", definition: "pg_get_functiondef(o.oid)" },
  {
    ...FUNCTION,
    catalogue: "pg_proc",
    from: `${FUNCTION.from} JOIN pg_aggregate ON aggfnoid = o.oid`,
    definition: words(
      "format('AGGREGATE (%s)', pg_get_function_arguments(o.oid))",
      aggregateState(""),
      aggregateState("m"),
      labelled("MINVFUNC", "aggminvtransfn"),
      labelled("COMBINEFUNC", "aggcombinefn"),
      labelled("SERIALFUNC", "aggserialfn"),
      labelled("DESERIALFUNC", "aggdeserialfn"),
      labelled("SORTOP", "aggsortop", "regoperator"),
      when("aggkind = 'h'", "HYPOTHETICAL"),
      "'PARALLEL ' || CASE proparallel WHEN 's' THEN 'SAFE' WHEN 'r' THEN 'RESTRICTED' END",
    ),
  },
  {
    kind: "triggers",
    ...inDatabase("pg_event_trigger"),
    name: "quote_ident(evtname)",
    definition: words("'ON', evtevent, evttags", labelled("EXECUTE", "evtfoid"), firing("evtenabled")),
    owner: "evtowner",
  },
  {
    kind: "operators",
    ...inSchemas("pg_operator", "opr"),
    // An operator without a function is only a placeholder, which another operator has named as its counterpart.
    where: "oprcode::oid <> 0",
    name: "o.oid::regoperator::text",
    definition: words(
      labelled("FUNCTION", "oprcode"),
      labelled("COMMUTATOR", "oprcom", "regoperator"),
      labelled("NEGATOR", "oprnegate", "regoperator"),
      labelled("RESTRICT", "oprrest"),
      labelled("JOIN", "oprjoin"),
      when("oprcanhash", "HASHES"),
      when("oprcanmerge", "MERGES"),
    ),
    owner: "oprowner",
  },
  {
    kind: "operators",
    ...inSchemas("pg_opfamily", "opf"),
    name: `'FAMILY ' || ${identity("pg_opfamily", "o.oid")}`,
    definition: words(membersOf("pg_opfamily")),
    owner: "opfowner",
  },
  {
    kind: "operators",
    ...inSchemas("pg_opclass", "opc"),
    name: `'CLASS ' || ${identity("pg_opclass", "o.oid")}`,
    definition: words(
      when("opcdefault", "DEFAULT"),
      labelled("FOR TYPE", "opcintype", "regtype"),
      `'FAMILY ' || ${identity("pg_opfamily", "opcfamily")}`,
      labelled("STORAGE", "opckeytype", "regtype"),
      membersOf("pg_opclass"),
    ),
    owner: "opcowner",
  },
  {
    kind: "languages",
    ...inDatabase("pg_language"),
    name: "quote_ident(lanname)",
    definition: words(
      when("lanpltrusted", "TRUSTED"),
      labelled("HANDLER", "lanplcallfoid"),
      labelled("INLINE", "laninline"),
      labelled("VALIDATOR", "lanvalidator"),
    ),
    owner: "lanowner",
    acl: ["lanacl", "'l'"],
  },
  {
    kind: "languages",
    ...inDatabase("pg_transform"),
    name: `'TRANSFORM ' || ${identity("pg_transform", "o.oid")}`,
    definition: words(labelled("FROM SQL", "trffromsql"), labelled("TO SQL", "trftosql")),
  },
  {
    kind: "access-methods",
    ...inDatabase("pg_am"),
    name: "quote_ident(amname)",
    definition: words("CASE amtype WHEN 'i' THEN 'INDEX' ELSE 'TABLE' END", labelled("HANDLER", "amhandler")),
  },
];
