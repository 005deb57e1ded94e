import type { Sequence, Simple } from "../model.js";
import { sequenceClauses } from "../sequences.js";
import { byText, inSingleBrackets, phrase, splitName } from "../sql.js";
import { basics, nameIn, type Reader, reader, roleName, simple } from "./catalogue.js";
import { OF_RELATION, type OfRelation } from "./constraints.js";
import { either, firingSetting, settingIf } from "./settings.js";

interface SequenceRow extends Pick<Sequence, "options" | "usualName"> {
  relation: string | null;
  column: string | null;
  identity: Sequence["identity"] | null;
  unlogged: boolean;
  tableUnlogged: boolean | null;
}

const SEQUENCES: Reader = reader<SequenceRow>({
  kind: "sequences",
  catalogue: "pg_class",
  from: `rel o JOIN pg_sequence ON seqrelid = o.oid
    LEFT JOIN pg_depend d ON d.classid = 'pg_class'::regclass AND d.objid = o.oid AND d.refclassid = d.classid AND d.deptype IN ('a', 'i')
    LEFT JOIN pg_class holder ON holder.oid = d.refobjid
    LEFT JOIN pg_attribute ON attrelid = d.refobjid AND attnum = d.refobjsubid`,
  owner: "o.relowner",
  acl: ["o.relacl", "s", "SEQUENCE"],
  select: {
    name: "o.oid::regclass::text",
    schema: "nspname",
    table: "holder.relname",
    relation: "holder.oid::regclass::text",
    column: "quote_ident(attname)",
    identity: "CASE WHEN deptype = 'i' THEN CASE attidentity WHEN 'a' THEN 'ALWAYS' ELSE 'BY DEFAULT' END END",
    usualName: "coalesce(o.relname = holder.relname || '_' || attname || '_seq', false)",
    unlogged: "o.relpersistence = 'u'",
    tableUnlogged: "holder.relpersistence = 'u'",
    options: `json_build_object('type', format_type(seqtypid, NULL), 'start', seqstart::text, 'increment', seqincrement::text,
      'min', seqmin::text, 'max', seqmax::text, 'cache', seqcache::text, 'cycle', seqcycle)`,
  },
  parts({ name, relation, column, identity, options, usualName, unlogged, tableUnlogged }) {
    const listed = sequenceClauses(options);
    const alter = `ALTER SEQUENCE ${name}`;
    const create = phrase("CREATE SEQUENCE", name, options.type !== "bigint" && `AS ${options.type}`, ...listed);
    const owner = relation && column ? { relation, name: column } : undefined;
    const holder = owner && `COLUMN ${relation}.${column}`;
    const sequence: Sequence = {
      ...basics("SEQUENCE", name, "sequence", create),
      ...{ kind: "sequence", definition: "", options, usualName, holder, column: owner, claims: [`class ${name}`] },
      naming: { own: splitName(name)[1], likeness: holder, rename: (to) => `${alter} RENAME TO ${to}` },
      settings: settingIf(unlogged, "logging", ...either(`${alter} SET`, "UNLOGGED", "LOGGED")),
    };
    if (!holder) return [sequence];
    if (!identity) {
      const [own, disown] = either(`${alter} OWNED BY`, `${relation}.${column}`, "NONE");
      const ownership: Simple = { ...basics("OWNER OF", name, "table", own), kind: "ownership", drop: disown };
      return [sequence, { ...ownership, relation: owner?.relation, holder: sequence.id, needs: [sequence.id, holder] }];
    }
    const inBrackets = phrase(!usualName && `SEQUENCE NAME ${name}`, ...listed);
    const clause = phrase("GENERATED", identity, "AS IDENTITY", inBrackets && `(${inBrackets})`);
    const alterColumn = `ALTER TABLE ${relation} ALTER COLUMN ${column}`;
    const [add, drop] = either(alterColumn, `ADD ${clause}`, "DROP IDENTITY");
    const settings = tableUnlogged ? {} : sequence.settings;
    return [{ ...sequence, definition: holder, identity, clause, create: add, drop, needs: [holder], settings }];
  },
});

interface Fired extends OfRelation {
  text: string;
  state: string;
  fullName: string;
}

const TRIGGERS: Reader = reader<Fired & { parent: string | null }>({
  kind: "triggers",
  catalogue: "pg_trigger",
  from: "rel JOIN pg_trigger o ON tgrelid = rel.oid",
  // Before version 15, a partition's copy of a user's trigger counts as internal.
  where: "NOT tgisinternal OR (tgparentid <> 0 AND tgconstraint = 0)",
  select: {
    ...OF_RELATION,
    name: "quote_ident(tgname)",
    fullName: "full_name",
    text: "pg_get_triggerdef(o.oid)",
    state: "tgenabled",
    parent: "(SELECT tgrelid::regclass::text FROM pg_trigger p WHERE p.oid = o.tgparentid)",
  },
  parts({ name, relation, holder, fullName, text, state, parent }): Simple[] {
    const create = text.replace(` ON ${fullName} `, () => ` ON ${relation} `);
    return [
      {
        ...basics("TRIGGER", `${name} ON ${relation}`, "trigger", create),
        ...{ kind: "trigger", relation, holder, needs: [holder] },
        settings: firingSetting(state, (verb) => `ALTER TABLE ONLY ${relation} ${verb} TRIGGER ${name}`),
        copy: parent ? { of: `TRIGGER ${name} ON ${parent}`, automatic: true } : undefined,
      },
    ];
  },
});

const RULES: Reader = reader<Fired>({
  kind: "rules",
  catalogue: "pg_rewrite",
  from: "rel JOIN pg_rewrite o ON ev_class = rel.oid",
  where: "rulename <> '_RETURN'",
  select: {
    ...OF_RELATION,
    name: "quote_ident(rulename)",
    fullName: "full_name",
    text: "rtrim(pg_get_ruledef(o.oid), ';')",
    state: "ev_enabled",
  },
  parts({ name, relation, holder, fullName, text, state }) {
    const create = text.replace(` TO ${fullName}`, () => ` TO ${relation}`);
    const settings = firingSetting(state, (verb) => `ALTER TABLE ${relation} ${verb} RULE ${name}`);
    return [{ ...simple("RULE", `${name} ON ${relation}`, "trigger", create), relation, holder, settings }];
  },
});

const POLICIES: Reader = reader<
  OfRelation & { clauses: (string | null)[]; roles: string[]; conditions: (string | null)[] }
>({
  kind: "policies",
  catalogue: "pg_policy",
  from: "rel JOIN pg_policy o ON polrelid = rel.oid",
  select: {
    ...OF_RELATION,
    name: "quote_ident(polname)",
    clauses: `ARRAY[CASE WHEN NOT polpermissive THEN 'AS RESTRICTIVE' END,
      'FOR ' || CASE polcmd WHEN 'r' THEN 'SELECT' WHEN 'a' THEN 'INSERT' WHEN 'w' THEN 'UPDATE' WHEN 'd' THEN 'DELETE' END]`,
    roles: `ARRAY(SELECT DISTINCT ${roleName("role")} FROM unnest(polroles) AS role WHERE role <> 0)`,
    conditions: `ARRAY['USING (' || pg_get_expr(polqual, polrelid) || ')', 'WITH CHECK (' || pg_get_expr(polwithcheck, polrelid) || ')']`,
  },
  parts({ name, relation, holder, clauses, roles, conditions }) {
    const to = roles.length > 0 && `TO ${roles.toSorted(byText).join(", ")}`;
    const head = phrase("CREATE POLICY", name, "ON", relation, ...clauses, to);
    const given = conditions.filter((it) => it !== null);
    const create = [head, ...given.map(inSingleBrackets)].join("\n  ");
    const definition = phrase(head, ...given);
    return [{ ...simple("POLICY", `${name} ON ${relation}`, "policy", create), definition, relation, holder }];
  },
});

const STATISTICS: Reader = reader<OfRelation & { text: string; target: number | null }>({
  kind: "statistics",
  catalogue: "pg_statistic_ext",
  from: "rel JOIN pg_statistic_ext o ON stxrelid = rel.oid",
  owner: "stxowner",
  select: {
    ...OF_RELATION,
    name: nameIn("pg_statistic_ext", "o.oid"),
    text: `substr(pg_get_statisticsobjdef(o.oid), length(format('CREATE STATISTICS %s.%I ', stxnamespace::regnamespace, stxname)))`,
    target: "nullif(stxstattarget, -1)",
  },
  parts({ name, relation, holder, text, target }) {
    const settings = settingIf(
      target,
      "target",
      ...either(`ALTER STATISTICS ${name} SET STATISTICS`, `${target}`, "-1"),
    );
    return [{ ...simple("STATISTICS", name, "table", `CREATE STATISTICS ${name}${text}`), relation, holder, settings }];
  },
});

/** The readers of the objects that hang on a table, apart from its columns, constraints and indexes. */
export const ATTACHMENTS: Reader[] = [SEQUENCES, TRIGGERS, RULES, POLICIES, STATISTICS];
