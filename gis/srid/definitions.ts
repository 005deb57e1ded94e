import { type Db, MigrateError } from "../../src/index.js";
import type { Dependent } from "./dependents.js";

/** An object as the catalog has it, with the statements that take it away and bring it back. */
export interface Definition extends Dependent {
  /** The SQL in which the object may mention an SRID or coordinates. */
  text: string;
  drop: string;
  /** The statements that create the object, with its owner and comments. */
  create: string[];
  /** The statement that fills a materialized view. */
  refresh?: string | null;
}

/** Returns SQL for a JSON array of these statements, without the null ones. Each part is SQL for a text or for an array. */
function statements(...parts: string[]): string {
  return `to_json(array_remove(ARRAY[]::text[] || ${parts.map((part) => `(${part})`).join(" || ")}, NULL))`;
}

/** Returns SQL for a statement that is null if `condition` does not hold. */
const where = (condition: string, statement: string): string => `CASE WHEN ${condition} THEN ${statement} END`;

const comment = (catalog: string, oid: string, object: string): string =>
  `'COMMENT ON ' || ${object} || ' IS ' || quote_literal(obj_description(${oid}, '${catalog}'))`;

/** Returns SQL for the statement that gives a trigger or a rule its mode, unless it has the usual one. */
const mode = (state: string, table: string, object: string): string =>
  `format('ALTER TABLE ONLY %s ', ${table}::regclass)
    || CASE ${state} WHEN 'D' THEN 'DISABLE ' WHEN 'R' THEN 'ENABLE REPLICA ' WHEN 'A' THEN 'ENABLE ALWAYS ' END || ${object}`;

const tablespace = (object: string): string =>
  `SELECT format('ALTER %s SET TABLESPACE %I', ${object}, spcname) FROM pg_tablespace WHERE oid = reltablespace`;

const VIEW = `
  SELECT body AS text, 'DROP ' || object AS drop,
    ${where("relkind = 'm' AND relispopulated", "'REFRESH ' || object")} AS refresh,
    ${statements(
      `concat('CREATE ', object, (SELECT format(' USING %I', amname) FROM pg_am WHERE oid = relam),
        ' WITH (' || array_to_string(reloptions, ', ') || ')', ' AS ', body, ${where("relkind = 'm'", "' WITH NO DATA'")})`,
      tablespace("object"),
      "format('ALTER %s OWNER TO %s', object, relowner::regrole)",
      comment("pg_class", "c.oid", "object"),
      `ARRAY(SELECT unnest(ARRAY[
          format('COMMENT ON COLUMN %s.%I IS ', name, attname) || quote_literal(col_description(attrelid, attnum)),
          ${where("attstattarget >= 0", "format('ALTER %s ALTER %I SET STATISTICS %s', object, attname, attstattarget)")}
        ]) FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0)`,
    )} AS create
  FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace, format('%I.%I', nspname, relname) name,
    concat(CASE relkind WHEN 'm' THEN 'MATERIALIZED ' END, 'VIEW ', name) object, rtrim(pg_get_viewdef(c.oid), ';') body
  WHERE c.oid = $1::text::oid`;

const FUNCTION = `
  SELECT text, 'DROP ' || object AS drop,
    ${statements("text", "format('ALTER %s OWNER TO %s', object, proowner::regrole)", comment("pg_proc", "oid", "object"))} AS create
  FROM pg_proc, pg_get_functiondef(oid) text, concat('ROUTINE ', oid::regprocedure) object WHERE oid = $1::text::oid`;

const TRIGGER = `
  SELECT text, 'DROP ' || object AS drop,
    ${statements(
      "text",
      comment("pg_trigger", "t.oid", "object"),
      // Each partition has a copy of the trigger, with a mode of its own.
      `ARRAY(SELECT ${mode("copy.tgenabled", "copy.tgrelid", "format('TRIGGER %I', copy.tgname)")} FROM pg_trigger copy
        WHERE copy.tgname = t.tgname AND (copy.oid = t.oid OR copy.tgrelid IN (SELECT relid FROM pg_partition_tree(t.tgrelid))))`,
    )} AS create
  FROM pg_trigger t, pg_get_triggerdef(t.oid) text, format('TRIGGER %I ON %s', tgname, tgrelid::regclass) object
  WHERE t.oid = $1::text::oid`;

const RULE = `
  SELECT text, 'DROP ' || object AS drop,
    ${statements("text", comment("pg_rewrite", "oid", "object"), mode("ev_enabled", "ev_class", "format('RULE %I', rulename)"))} AS create
  FROM pg_rewrite, pg_get_ruledef(oid) text, format('RULE %I ON %s', rulename, ev_class::regclass) object WHERE oid = $1::text::oid`;

const POLICY = `
  SELECT text, 'DROP ' || object AS drop,
    ${statements(
      `format('CREATE %s AS %s FOR %s TO %s %s', object, CASE WHEN polpermissive THEN 'PERMISSIVE' ELSE 'RESTRICTIVE' END,
        CASE polcmd WHEN 'r' THEN 'SELECT' WHEN 'a' THEN 'INSERT' WHEN 'w' THEN 'UPDATE' WHEN 'd' THEN 'DELETE' ELSE 'ALL' END,
        (SELECT string_agg(CASE role WHEN 0 THEN 'PUBLIC' ELSE role::regrole::text END, ', ') FROM unnest(polroles) role), text)`,
      comment("pg_policy", "oid", "object"),
    )} AS create
  FROM pg_policy, format('POLICY %I ON %s', polname, polrelid::regclass) object,
    concat_ws(' ', 'USING (' || pg_get_expr(polqual, polrelid) || ')', 'WITH CHECK (' || pg_get_expr(polwithcheck, polrelid) || ')') text
  WHERE oid = $1::text::oid`;

const INDEX = `
  SELECT text, 'DROP ' || object AS drop,
    ${statements("text", tablespace("object"))} AS create
  FROM pg_class, pg_get_indexdef(oid) text, concat('INDEX ', oid::regclass) object
  WHERE oid = $1::text::oid`;

const DEFAULT = `
  SELECT text, alteration || ' DROP DEFAULT' AS drop, ${statements("alteration || ' SET DEFAULT ' || text")} AS create
  FROM pg_attrdef d JOIN pg_attribute ON (attrelid, attnum) = (adrelid, adnum), pg_get_expr(adbin, adrelid) text,
    format('ALTER TABLE %s ALTER %I', adrelid::regclass, attname) alteration
  WHERE d.oid = $1::text::oid`;

/** An inherited constraint goes and comes with its parent's, so it has no text of its own. */
const CONSTRAINT = `
  SELECT CASE WHEN coninhcount = 0 THEN pg_get_constraintdef(oid) ELSE '' END AS text,
    format('ALTER TABLE %s DROP CONSTRAINT %I', conrelid::regclass, conname) AS drop,
    ${statements(
      "format('ALTER TABLE %s ADD CONSTRAINT %I %s', conrelid::regclass, conname, pg_get_constraintdef(oid))",
      comment("pg_constraint", "oid", "format('CONSTRAINT %I ON %s', conname, conrelid::regclass)"),
    )} AS create
  FROM pg_constraint WHERE oid = $1::text::oid`;

const QUERIES: Partial<Record<Dependent["kind"], string>> = {
  view: VIEW,
  function: FUNCTION,
  trigger: TRIGGER,
  rule: RULE,
  policy: POLICY,
  index: INDEX,
  default: DEFAULT,
  constraint: CONSTRAINT,
};

/** Reads the definitions of those objects that have one. */
export async function readDefinitions(db: Db, dependents: readonly Dependent[]): Promise<Definition[]> {
  const definitions: Definition[] = [];
  for (const dependent of dependents) {
    const query = QUERIES[dependent.kind];
    if (!query) continue;
    const [row] = await db.query<Omit<Definition, keyof Dependent>>(query, [dependent.oid]);
    if (!row) throw new MigrateError("SCHEMA_ERROR", `Another session has dropped the ${dependent.label}.`);
    definitions.push({ ...dependent, ...row });
  }
  return definitions;
}
