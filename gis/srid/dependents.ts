import type { Db } from "../../src/index.js";
import type { GeometryColumn } from "./columns.js";
import type { Findings } from "./findings.js";

/** An object that depends on a geometry column, directly or through others. */
export interface Dependent {
  kind:
    | "view"
    | "function"
    | "trigger"
    | "rule"
    | "policy"
    | "index"
    | "constraint"
    | "default"
    | "statistics"
    | "other";
  oid: string;
  /** The object as PostgreSQL describes it, such as "view app.pipes". */
  label: string;
}

export interface Dependents {
  /** What has to be dropped and restored, in the order in which it can be created. */
  blocking: Dependent[];
  /** What PostgreSQL rebuilds by itself, from the definition as it stands. */
  kept: Dependent[];
}

interface Found extends Dependent {
  catalog: string;
  /** The kind of relation that an index, a default or the like belongs to. */
  on: string | null;
  isGenerated: boolean;
  inExtension: boolean;
}

/**
 * Lists what depends on one column, or on one object and its inner parts, such as the row type of a view. A view
 * depends through its rule, and a partition's trigger is a copy of its parent's, so each is listed as the whole.
 */
const DEPENDENTS = `
  WITH RECURSIVE part (classid, objid) AS (
    SELECT $1::text::regclass::oid, $2::text::oid
    UNION
    SELECT d.classid, d.objid FROM part JOIN pg_depend d ON (d.refclassid, d.refobjid) = (part.classid, part.objid)
    WHERE d.deptype = 'i' AND $3::text IS NULL
  ), direct AS (
    SELECT d.classid, d.objid, d.objsubid FROM part JOIN pg_depend d ON (d.refclassid, d.refobjid) = (part.classid, part.objid)
    WHERE d.deptype IN ('n', 'a') AND (d.classid, d.objid) NOT IN (TABLE part) AND (
      $3::text IS NULL OR d.refobjsubid = (SELECT attnum FROM pg_attribute WHERE attrelid = part.objid AND attname = $3::text)
      -- A view that reads whole rows has the column without depending on it.
      OR (d.classid = 'pg_rewrite'::regclass AND EXISTS (
        SELECT FROM pg_rewrite WHERE oid = d.objid AND rulename = '_RETURN' AND ev_action::text LIKE '%:varattno 0 %')))
  ), whole AS (
    SELECT DISTINCT CASE WHEN r.oid IS NULL THEN classid ELSE 'pg_class'::regclass END AS classid,
      coalesce(r.ev_class, objid) AS objid, CASE WHEN c.relkind IN ('v', 'm') THEN 0 ELSE objsubid END AS objsubid
    FROM direct
    LEFT JOIN pg_rewrite r ON classid = 'pg_rewrite'::regclass AND r.oid = objid AND rulename = '_RETURN'
    LEFT JOIN pg_class c ON classid = 'pg_class'::regclass AND c.oid = objid
    WHERE NOT EXISTS (SELECT FROM pg_depend p
      WHERE (p.classid, p.objid) = (direct.classid, direct.objid) AND p.deptype = 'P')
      AND c.relnamespace IS DISTINCT FROM 'pg_toast'::regnamespace
  )
  SELECT classid::regclass::text AS catalog, objid::text AS oid,
    CASE WHEN a.attgenerated <> '' THEN pg_describe_object('pg_class'::regclass, a.attrelid, a.attnum)
      ELSE pg_describe_object(classid, objid, objsubid) END AS label,
    CASE WHEN c.relkind IN ('v', 'm') THEN 'view' WHEN c.relkind IN ('i', 'I') THEN 'index'
      ELSE CASE classid::regclass::text WHEN 'pg_trigger' THEN 'trigger' WHEN 'pg_rewrite' THEN 'rule'
        WHEN 'pg_policy' THEN 'policy' WHEN 'pg_constraint' THEN 'constraint' WHEN 'pg_attrdef' THEN 'default'
        WHEN 'pg_statistic_ext' THEN 'statistics'
        WHEN 'pg_proc' THEN (SELECT CASE prokind WHEN 'a' THEN 'other' ELSE 'function' END FROM pg_proc WHERE oid = objid)
        ELSE 'other' END END AS kind,
    (SELECT relkind::text FROM pg_class WHERE oid = coalesce(i.indrelid, ad.adrelid)) AS "on",
    coalesce(a.attgenerated <> '', false) AS "isGenerated",
    EXISTS (SELECT FROM pg_depend e WHERE (e.classid, e.objid) = (whole.classid, whole.objid) AND deptype = 'e') AS "inExtension"
  FROM whole
  LEFT JOIN pg_class c ON classid = 'pg_class'::regclass AND c.oid = objid
  LEFT JOIN pg_index i ON i.indexrelid = c.oid
  LEFT JOIN pg_attrdef ad ON classid = 'pg_attrdef'::regclass AND ad.oid = objid
  LEFT JOIN pg_attribute a ON (a.attrelid, a.attnum) = (coalesce(ad.adrelid, c.oid), coalesce(ad.adnum, objsubid))
  ORDER BY objid DESC`;

/** The columns that store whole rows of a table, of which PostgreSQL cannot change one field. */
const ROW_HOLDERS = `
  SELECT pg_describe_object('pg_class'::regclass, attrelid, attnum) AS label
  FROM pg_type t JOIN pg_depend d ON d.refclassid = 'pg_type'::regclass AND d.refobjid IN (t.oid, t.typarray)
  JOIN pg_attribute ON d.classid = 'pg_class'::regclass AND (attrelid, attnum) = (d.objid, d.objsubid)
  JOIN pg_class c ON c.oid = attrelid AND c.relkind IN ('r', 'p') WHERE t.typrelid = $1::text::oid`;

const REBUILT = ["index", "constraint", "default", "statistics"];
const RESTORED = ["view", "function", "trigger", "rule", "policy"];
const ADVICE = "Drop the dependent object in a step before changeSrid(), and create it again in a later step.";

export async function findDependents(
  db: Db,
  columns: readonly GeometryColumn[],
  { problems }: Findings,
): Promise<Dependents> {
  const kept = new Map<string, Dependent>();
  const states = new Map<string, "open" | "done">();
  const dropOrder: Dependent[] = [];
  const keyOf = ({ catalog, oid }: Found): string => `${catalog} ${oid}`;

  async function visit(found: Found, needed: string): Promise<void> {
    const { kind, on, label, catalog, oid } = found;
    const isOfView = (kind === "index" || kind === "default") && (on === "v" || on === "m");
    const state = states.get(keyOf(found));
    if (found.isGenerated) problems.push(`The generated ${label} depends on ${needed}. ${ADVICE}`);
    else if (found.inExtension) problems.push(`The ${label} depends on ${needed}, and belongs to an extension.`);
    else if (!RESTORED.includes(kind) && !isOfView) problems.push(`The ${label} depends on ${needed}. ${ADVICE}`);
    else if (state === "open") problems.push(`The ${label} and ${needed} depend on each other. ${ADVICE}`);
    else if (state === undefined) {
      states.set(keyOf(found), "open");
      for (const next of await db.query<Found>(DEPENDENTS, [catalog, oid, null])) await visit(next, `the ${label}`);
      states.set(keyOf(found), "done");
      dropOrder.push(found);
    }
  }

  for (const { oid, column, label } of columns) {
    for (const found of await db.query<Found>(DEPENDENTS, ["pg_class", oid, column])) {
      if (REBUILT.includes(found.kind) && !found.isGenerated) kept.set(keyOf(found), found);
      else await visit(found, label);
    }
    for (const holder of await db.query<{ label: string }>(ROW_HOLDERS, [oid]))
      problems.push(
        `The ${holder.label} holds whole rows that have ${label}, so PostgreSQL cannot change that column.`,
      );
  }
  return { blocking: dropOrder.toReversed(), kept: [...kept.values()] };
}
