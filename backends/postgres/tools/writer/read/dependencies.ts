import { FIRST_USER_OID } from "../../snapshot/reader.js";
import { type Part, PUBLIC } from "../model.js";
import { literal } from "../sql.js";
import { simple } from "./catalogue.js";

/** An object's place in the catalogues, as `catalogue/oid/column`. */
export type Address = string;

export function addressOf(catalogue: string, oid: string, column = "0"): string {
  return `concat_ws('/', ${catalogue}::regclass, ${oid}, ${column})`;
}

export interface Dependency {
  from: Address;
  on: Address;
  /** The letter of pg_depend's `deptype`. */
  type: string;
}

export const DEPENDENCIES: string = `
  SELECT ${addressOf("classid", "objid", "objsubid")} AS "from", ${addressOf("refclassid", "refobjid", "refobjsubid")} AS "on", deptype AS type
  FROM pg_depend WHERE objid >= ${FIRST_USER_OID}
  UNION ALL -- Before version 15, the expression of a generated column is not marked as internal to the column.
  SELECT ${addressOf("'pg_attrdef'", "d.oid")}, ${addressOf("'pg_class'", "adrelid", "adnum")}, 'i'
  FROM pg_attrdef d JOIN pg_attribute ON attrelid = adrelid AND attnum = adnum WHERE attgenerated <> ''
  UNION ALL -- The members of an operator class are written with the class.
  SELECT ${addressOf("classid", "objid")}, ${addressOf("refclassid", "refobjid")}, 'i' FROM pg_depend
  WHERE objid >= ${FIRST_USER_OID} AND classid IN ('pg_amop'::regclass, 'pg_amproc'::regclass) AND refclassid = 'pg_opclass'::regclass`;

export interface Remark {
  address: Address;
  column: string | null;
  /** The provider of a security label, or null for a comment. */
  provider: string | null;
  text: string;
}

export const REMARKS: string = `
  SELECT ${addressOf("classoid", "objoid", "objsubid")} AS address, provider, text,
    (SELECT quote_ident(attname) FROM pg_attribute WHERE attrelid = objoid AND attnum = objsubid) AS "column"
  FROM (
    SELECT classoid, objoid, objsubid, NULL AS provider, description AS text FROM pg_description
    WHERE (objoid >= ${FIRST_USER_OID} OR classoid = 'pg_namespace'::regclass) AND classoid <> 'pg_extension'::regclass
    UNION ALL SELECT classoid, objoid, 0, NULL, description FROM pg_shdescription WHERE classoid = 'pg_subscription'::regclass
    UNION ALL SELECT classoid, objoid, objsubid, quote_ident(provider), label FROM pg_seclabel
  ) remarks ORDER BY objsubid, provider`;

/** Gives each part what the catalogues say about objects of every sort: what it needs, and its comments and labels. */
export function connect(
  found: Map<Address, Part>,
  dependencies: readonly Dependency[],
  remarks: readonly Remark[],
): void {
  const wholes = new Map(
    dependencies.filter(({ type }) => type === "i" || type === "e").map(({ from, on }) => [from, on]),
  );
  const whole = (address: Address): Address => address.replace(/\d+$/, "0");
  /** An array type counts as its element type, a view's rule as the view, and an extension's member as the extension. */
  function partAt(address: Address): Part | undefined {
    const outer = wholes.get(address) ?? whole(address);
    return found.get(address) ?? (outer === address ? undefined : partAt(outer));
  }
  for (const { from, on, type } of dependencies) {
    const [part, needed] = [partAt(from), partAt(on)];
    if (type === "x" && part) {
      const extension = needed?.id ?? "EXTENSION plpgsql";
      const [set, reset] = [`ALTER ${part.id} DEPENDS ON ${extension}`, `ALTER ${part.id} NO DEPENDS ON ${extension}`];
      part.settings[extension] = { set, reset };
    }
    if (part && needed && part !== needed && isNeed(part, needed, type)) part.needs.push(needed.id);
  }
  for (const { address, column, provider, text } of remarks) {
    const own = found.get(address);
    const part = own ?? (column === null ? undefined : partAt(address));
    if (!part || (!own && part.kind !== "view" && part.kind !== "composite")) continue;
    const target = own ? part.id : `COLUMN ${part.name}.${column}`;
    const start = provider ? `SECURITY LABEL FOR ${provider} ON ${target} IS` : `COMMENT ON ${target} IS`;
    const usual = part.id === PUBLIC && !provider ? "'standard public schema'" : "NULL";
    const [set, reset] = [`${start} ${literal(text)}`, `${start} ${usual}`];
    if (set !== reset) part.settings[`remark ${provider} ${own ? "" : column}`] = { set, reset };
  }
}

/** Leaves out the dependencies that parts of their own stand for: a table's parents, and the owner of a sequence. */
function isNeed(part: Part, needed: Part, type: string): boolean {
  if (!"nax".includes(type)) return false;
  if (part.kind === "table") return needed.kind !== "table" && needed.relation !== part.name;
  return part.kind !== "sequence" || needed.kind !== "column";
}

/** A base type and the functions that read and print it need each other. The functions make do with a shell of the type. */
export function addShells(parts: Map<string, Part>): void {
  for (const type of [...parts.values()].filter(({ id, kind }) => kind === "simple" && id.startsWith("TYPE "))) {
    const functions = type.needs.flatMap((id) => parts.get(id) ?? []).filter(({ needs }) => needs.includes(type.id));
    if (functions.length === 0) continue;
    const shell = simple("SHELL", type.name, "type", `CREATE TYPE ${type.name}`);
    const needs = type.needs.filter((id) => id.startsWith("SCHEMA "));
    parts.set(shell.id, { ...shell, definition: type.definition, drop: "", needs });
    // By then a plan has dropped whatever else uses the type, so CASCADE takes these functions alone.
    type.drop += " CASCADE";
    for (const routine of functions) {
      routine.needs = routine.needs.map((id) => (id === type.id ? shell.id : id));
      routine.drop = routine.drop.replace("FUNCTION", "FUNCTION IF EXISTS");
    }
  }
}
