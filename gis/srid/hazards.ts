import type { Db } from "../../src/index.js";
import { someNames } from "../../src/text/some-names.js";
import { covers, type Selection } from "./columns.js";
import type { Definition } from "./definitions.js";
import type { Findings } from "./findings.js";
import { hasNumber, measureIn, mentionIn, transformsTo } from "./mentions.js";
import type { Request } from "./request.js";
import type { Move, System } from "./systems.js";

/** The check with which AddGeometryColumn fixes the SRID of a column that has no typmod. */
const SRID_CHECK = /(CHECK \(\((?:\w+\.)?st_srid\((?:\w+|"(?:[^"]|"")+")\) = )(\d+)(\)\)(?: NOT VALID| NO INHERIT)*)$/;

/** Returns a check that only states the old SRID as one that states the new. Returns nothing for any other object. */
export function asNewSridCheck(definition: Definition, { from, to }: Request): Definition | undefined {
  const [add = "", ...rest] = definition.create;
  if (definition.kind !== "constraint" || SRID_CHECK.exec(definition.text)?.[2] !== String(from)) return undefined;
  return { ...definition, create: [add.replace(SRID_CHECK, `$1${to}$3`), ...rest] };
}

/** Refuses the definitions that PostgreSQL would accept as they are, although they no longer fit the column. */
export function checkDefinitions(
  definitions: readonly Definition[],
  request: Request,
  move: Move,
  findings: Findings,
): void {
  const { from, relabel } = request;
  const changesUnit = !relabel && unitOf(move.source) !== unitOf(move.target);
  for (const { kind, label, text } of definitions) {
    // A default that is transformed to the old SRID no longer fits either.
    const mention = kind === "default" && hasNumber(text, from) ? "srid" : mentionIn(text, from);
    const advice = "Drop that object in a step before changeSrid(), and create it for the new SRID in a later step.";
    if (mention === "srid") findings.problems.push(`The ${label} has SRID ${from} in its definition. ${advice}`);
    else if (mention && !relabel) findings.problems.push(`The ${label} has coordinates in its definition. ${advice}`);
    if (transformsTo(text, from))
      findings.warnings.push(
        `The ${label} still transforms to SRID ${from}. It fails if it combines the result with a changed column.`,
      );
    const measure = changesUnit && measureIn(text);
    if (measure)
      findings.warnings.push(
        `The ${label} calls ${measure}, whose unit changes from ${unitOf(move.source)} to ${unitOf(move.target)}.`,
      );
  }
}

function unitOf({ proj }: System): string {
  return proj.includes("+proj=longlat") ? "degrees" : (/\+(?:units|to_meter)=(\S+)/.exec(proj)?.[1] ?? "m");
}

/** PostgreSQL does not record what the body of a function uses, so any function of the database may be affected. */
export async function warnOfFunctions(db: Db, { from }: Request, { warnings }: Findings): Promise<void> {
  const functions = await db.sql<{ name: string; body: string }>`
    SELECT oid::regprocedure::text AS name, prosrc AS body FROM pg_proc p
    WHERE strpos(prosrc, ${String(from)}) > 0 AND pronamespace NOT IN ('pg_catalog'::regnamespace, 'information_schema'::regnamespace)
      AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_proc'::regclass AND objid = p.oid AND deptype = 'e')
    ORDER BY 1`;
  const names = functions.filter(({ body }) => hasNumber(body, from)).map(({ name }) => name);
  if (names.length > 0)
    warnings.push(
      `These functions have the number ${from} in their text, and are left as they are: ${someNames(names)}.`,
    );
}

/**
 * An object can hold the old SRID without depending on a column that changes. A trigger of such a column's table may
 * write to it. A view or a default nearby matters if the SRID is a parameter, since a fresh install would have the new one.
 */
export async function warnOfBystanders(
  db: Db,
  { from, parameter }: Request,
  { affected }: Selection,
  checked: readonly Definition[],
  { warnings }: Findings,
): Promise<void> {
  const objects = await db.query<{ label: string; text: string }>(
    `WITH changed AS (SELECT oid, relnamespace FROM pg_class WHERE oid = ANY (string_to_array($1, ',')::oid[])),
     nearby AS (SELECT oid, relkind FROM pg_class c WHERE $2::boolean AND relnamespace IN (SELECT relnamespace FROM changed)
       AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = c.oid AND deptype = 'e'))
     SELECT pg_describe_object(tableoid, oid, 0) AS label, replace(encode(tgargs, 'escape'), chr(92) || '000', ' ') AS text
     FROM pg_trigger WHERE tgrelid IN (SELECT oid FROM changed)
     UNION ALL SELECT pg_describe_object('pg_class'::regclass, oid, 0), pg_get_viewdef(oid) FROM nearby WHERE relkind IN ('v', 'm')
     UNION ALL SELECT pg_describe_object(tableoid, oid, 0), pg_get_expr(adbin, adrelid)
     FROM pg_attrdef WHERE adrelid IN (SELECT oid FROM nearby)`,
    [affected.map(({ oid }) => oid).join(), parameter !== undefined],
  );
  const isChecked = (label: string): boolean => checked.some((it) => it.kind !== "trigger" && it.label === label);
  for (const { label, text } of objects)
    if (hasNumber(text, from) && !isChecked(label))
      warnings.push(`The ${label} has the number ${from} in its definition, and is left as it is.`);
}

/** PostGIS refuses to compare geometries of two SRIDs, but only when the view is read. */
export async function warnOfMixedViews(
  db: Db,
  definitions: readonly Definition[],
  { staying }: Selection,
  { warnings }: Findings,
): Promise<void> {
  for (const { oid, label } of staying.length > 0 ? definitions.filter(({ kind }) => kind === "view") : []) {
    const used = await db.sql<{ oid: string; column: string }>`
      SELECT attrelid::text AS oid, attname::text AS "column" FROM pg_rewrite r
      JOIN pg_depend ON classid = 'pg_rewrite'::regclass AND objid = r.oid AND refclassid = 'pg_class'::regclass
      JOIN pg_attribute ON (attrelid, attnum) = (refobjid, refobjsubid) WHERE ev_class = ${oid}::text::oid`;
    for (const other of staying.filter((it) => used.some(({ oid, column }) => it.oid === oid && it.column === column)))
      warnings.push(
        `The ${label} also reads ${other.label}, which keeps SRID ${other.srid}. It fails if it combines the two systems.`,
      );
  }
}

/** A module builds its application for the SRID in its parameter, so the parameter and the columns must agree. */
export function warnOfParameter(
  { parameters }: Db,
  { from, parameter, except = [], isRollback }: Request,
  { affected, staying }: Selection,
  { warnings }: Findings,
): void {
  if (isRollback) return;
  const left = staying.filter(
    (it) => affected.some(({ schema }) => schema === it.schema) && !except.some((name) => covers(name, it)),
  );
  if (parameter !== undefined && left.length > 0)
    warnings.push(
      `The parameter ${parameter} changes, but this step leaves these columns in SRID ${from}: ${someNames(left.map(({ label }) => label))}.`,
    );
  const name = Object.keys(parameters).find((it) => /srid/i.test(it) && String(parameters[it]) === String(from));
  if (name && parameter === undefined)
    warnings.push(
      `The parameter ${name} stays ${from}. To change the parameter together with the columns, pass parameter: "${name}".`,
    );
}
