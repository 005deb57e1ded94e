import { inOneWording } from "../../wording.js";
import type { Constraint, Index, Settings } from "../model.js";
import { inSingleBrackets, literal, phrase, splitName } from "../sql.js";
import { basics, type Reader, reader } from "./catalogue.js";
import { isPlainNotNull, relationId } from "./columns.js";
import { either, settingIf, storageOptions, storageSettings, tablespaceSetting } from "./settings.js";
import { TABLESPACE } from "./tables.js";

export const OF_RELATION = {
  schema: "nspname",
  table: "rel.relname",
  relation: "rel.oid::regclass::text",
  holder: relationId("rel"),
};

export interface OfRelation {
  relation: string;
  holder: string;
}

interface IndexFacts {
  name: string;
  /** The text of CREATE INDEX from USING onwards. */
  method: string;
  condition: string | null;
  unique: boolean;
  valid: boolean;
  plain: boolean;
  options: string[] | null;
  tablespace: string | null;
  clustered: boolean;
  replicaIdentity: boolean;
  statistics: Record<string, number> | null;
  comment: string | null;
  /** The id of the index or key of the parent table that this index is a partition of. */
  parent: string | null;
  /** The table's name and those of the index's columns, of which the server makes the name of a partition's index. */
  stem: string;
  plainName: string;
}

function indexFacts(oid: string): string {
  const members: Record<keyof IndexFacts, string> = {
    name: "o.oid::regclass::text",
    method: `substr(pg_get_indexdef(o.oid), 1 + length(format('CREATE %sINDEX %I ON %s%s ',
      CASE WHEN indisunique THEN 'UNIQUE ' END, o.relname, CASE WHEN o.relkind = 'I' THEN 'ONLY ' END, full_name)))`,
    condition: "pg_get_expr(indpred, indrelid)",
    unique: "indisunique",
    valid: "indisvalid",
    plain: "indexprs IS NULL AND indpred IS NULL",
    options: "o.reloptions",
    tablespace: TABLESPACE,
    clustered: "indisclustered",
    replicaIdentity: "indisreplident",
    statistics:
      "(SELECT json_object_agg(attnum, attstattarget) FROM pg_attribute WHERE attrelid = o.oid AND attstattarget >= 0)",
    comment: "obj_description(o.oid, 'pg_class')",
    parent: `(SELECT coalesce((SELECT format('CONSTRAINT %I ON %s', k.conname, k.conrelid::regclass) FROM pg_constraint k
      WHERE k.conindid = inhparent AND k.contype <> 'f'), 'INDEX ' || inhparent::regclass) FROM pg_inherits WHERE inhrelid = o.oid)`,
    stem: `rel.relname || CASE WHEN indisprimary THEN '' ELSE (SELECT string_agg('_' || attname, '' ORDER BY attnum) FROM pg_attribute
      WHERE attrelid = coalesce((SELECT inhparent FROM pg_inherits WHERE inhrelid = o.oid), o.oid)) END`,
    plainName: "o.relname",
  };
  return `(SELECT json_build_object(${Object.entries(members).map(([key, sql]) => `'${key}', ${sql}`)})
    FROM pg_index JOIN pg_class o ON o.oid = indexrelid WHERE indexrelid = ${oid})`;
}

function indexSettings(relation: string, index: IndexFacts, inline: boolean): Settings {
  const [alter, table] = [`ALTER INDEX ${index.name}`, `ALTER TABLE ${relation}`];
  const [, own] = splitName(index.name);
  const statistics = Object.entries(index.statistics ?? {}).map(([column, target]) =>
    settingIf(true, `statistics ${column}`, ...either(`${alter} ALTER ${column} SET STATISTICS`, `${target}`, "-1")),
  );
  return Object.assign(
    storageSettings(alter, index.options, inline),
    tablespaceSetting(alter, index.tablespace, false),
    settingIf(index.clustered, "cluster", ...either(table, `CLUSTER ON ${own}`, "SET WITHOUT CLUSTER")),
    settingIf(
      index.replicaIdentity,
      "replica",
      ...either(`${table} REPLICA IDENTITY`, `USING INDEX ${own}`, "DEFAULT"),
    ),
    ...statistics,
  );
}

/** Returns the text of CREATE INDEX from USING onwards, without the storage options, which can change in place. */
function withoutOptions({ method, condition, options }: IndexFacts): string {
  const where = condition ? ` WHERE ${condition}` : "";
  const head = method.slice(0, method.length - where.length);
  return (options ? head.slice(0, head.lastIndexOf(" WITH (")) : head) + where;
}

function bodyOf(relation: string, { method }: IndexFacts): string {
  return `ON ${relation} ${method.replace(/^USING btree /, "")}`;
}

export const INDEXES: Reader = reader<OfRelation & { index: IndexFacts }>({
  kind: "indexes",
  catalogue: "pg_class",
  from: "rel JOIN pg_index x ON x.indrelid = rel.oid JOIN pg_class o ON o.oid = x.indexrelid",
  where: "NOT EXISTS (SELECT FROM pg_constraint WHERE conrelid = rel.oid AND conindid = o.oid AND contype <> 'f')",
  select: { ...OF_RELATION, name: "o.oid::regclass::text", index: indexFacts("x.indexrelid") },
  parts({ name, relation, holder, index }): Index[] {
    const { unique, plain, parent, valid } = index;
    const [[, own], body] = [splitName(name), bodyOf(relation, index)];
    const definition = phrase(unique && "UNIQUE", relation, withoutOptions(index), !valid && "INVALID");
    return [
      {
        ...basics("INDEX", name, "table", phrase("CREATE", unique && "UNIQUE", "INDEX", own, body)),
        ...{ kind: "index", definition, relation, holder, needs: [holder], unique, body, plain },
        claims: [`class ${name}`],
        settings: indexSettings(relation, index, true),
        copy: parent ? { of: parent, automatic: index.plainName === `${index.stem}_idx` } : undefined,
        naming: { own, likeness: inOneWording(definition), rename: (to) => `ALTER INDEX ${name} RENAME TO ${to}` },
        unwritable: valid ? undefined : "the index is invalid, as its building has failed or is not finished.",
      },
    ];
  },
});

const TYPES: Record<string, [type: Constraint["type"], suffix?: string]> = {
  c: ["check"],
  n: ["not null"],
  f: ["foreign key"],
  p: ["primary key", "pkey"],
  u: ["unique", "key"],
  x: ["exclusion", "excl"],
};

interface ConstraintRow extends OfRelation {
  letter: string;
  text: string;
  local: boolean;
  index: IndexFacts | null;
  /** The id of the check or foreign key of the parent table that this constraint repeats. */
  parent: string | null;
  disabled: boolean;
}

export const CONSTRAINTS: Reader = reader<ConstraintRow>({
  kind: "constraints",
  catalogue: "pg_constraint",
  from: "rel JOIN pg_constraint o ON conrelid = rel.oid",
  // A foreign key to a partitioned table has a copy for each partition there, which only the server handles.
  where: `contype <> 't' AND (contype <> 'n' OR NOT ${isPlainNotNull("o")})
    AND NOT EXISTS (SELECT FROM pg_constraint p WHERE p.oid = o.conparentid AND p.conrelid = o.conrelid)`,
  select: {
    ...OF_RELATION,
    name: "quote_ident(conname)",
    letter: "contype",
    text: "pg_get_constraintdef(o.oid)",
    local: "conislocal",
    index: `CASE WHEN contype <> 'f' THEN ${indexFacts("conindid")} END`,
    parent: `(SELECT format('CONSTRAINT %I ON %s', p.conname, p.conrelid::regclass)
      FROM pg_inherits JOIN pg_constraint p ON p.conrelid = inhparent WHERE inhrelid = rel.oid AND o.coninhcount > 0
        AND CASE o.contype WHEN 'f' THEN p.oid = o.conparentid ELSE p.conname = o.conname END ORDER BY inhseqno LIMIT 1)`,
    disabled: "EXISTS (SELECT FROM pg_trigger WHERE tgconstraint = o.oid AND tgenabled = 'D')",
  },
  parts({ name, relation, holder, letter, text, local, index, parent, disabled }): Constraint[] {
    const [type, suffix] = TYPES[letter] ?? ["check"];
    const deferral = /(?: DEFERRABLE)?(?: INITIALLY DEFERRED)?$/.exec(text)?.[0] ?? "";
    // pg_get_constraintdef prints the storage options of an exclusion constraint, but not those of a key.
    const options = type === "exclusion" ? "" : storageOptions(index?.options ?? null).join(", ");
    const whole = options ? `${text.slice(0, text.length - deferral.length)} WITH (${options})${deferral}` : text;
    const definition = phrase(text.replace(/ NOT VALID$/, ""), disabled && "DISABLED");
    const valid = !text.endsWith(" NOT VALID");
    const alter = `ALTER TABLE ${relation}`;
    const clause = `CONSTRAINT ${name} ${type === "check" ? inSingleBrackets(text) : whole}`;
    const [source, comment] = [index ? index.parent : parent, index?.comment];
    const automatic = index ? index.plainName === `${index.stem}_${suffix}` : !local;
    const isAdoptable = index && type !== "exclusion" && index.method.startsWith("USING btree");
    const rename = (to: string): string => `${alter} RENAME CONSTRAINT ${name} TO ${to}`;
    return [
      {
        ...basics(
          "CONSTRAINT",
          `${name} ON ${relation}`,
          type === "foreign key" ? type : "table",
          `${alter} ADD ${clause}`,
        ),
        ...{ kind: "constraint", name, relation, holder, needs: [holder], type, definition, valid },
        drop: `${alter} DROP CONSTRAINT ${name}`,
        // CREATE TABLE would validate the constraint. A foreign key follows all tables, so that it never decides their order.
        clause: valid && type !== "foreign key" ? clause : undefined,
        local: local && !index,
        index: isAdoptable ? { body: bodyOf(relation, index), deferral } : undefined,
        claims: index ? [`class ${index.name}`] : undefined,
        copy: source ? { of: source, automatic } : undefined,
        naming: { own: name, likeness: `${relation} ${inOneWording(definition)}`, rename },
        unwritable: disabled ? "its triggers are disabled, and only the server knows their names." : undefined,
        settings: {
          ...(index && indexSettings(relation, index, true)),
          ...settingIf(
            comment,
            "index comment",
            ...either(`COMMENT ON INDEX ${index?.name} IS`, literal(comment ?? ""), "NULL"),
          ),
        },
      },
    ];
  },
});
