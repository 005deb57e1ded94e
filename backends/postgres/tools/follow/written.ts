import type { Backend } from "../../../../src/engine/backend.js";
import { column } from "../names.js";
import { FIRST_USER_OID } from "../snapshot/reader.js";
import { IN_THIS_DATABASE } from "../snapshot/replication.js";
import { NEXT_TRANSACTION, writtenSince } from "../transaction-ids.js";
import { prepare } from "./prepared.js";

/** The catalogues whose objects are followed one by one. A change in any other catalogue counts as a change of all. */
export const FOLLOWED: readonly string[] = [
  ...["pg_class", "pg_attrdef", "pg_constraint", "pg_trigger", "pg_rewrite", "pg_policy"],
  ...["pg_type", "pg_proc"],
];

/** The owner of the rows whose change may alter the definition of any object, as renaming a schema does. */
const EVERYTHING = 0;

/** The number of rows, of the newest objects, that each look lists. A rollback mostly deletes rows among those. */
const RECENT_ROWS = 100;

/** A query for some rows of a catalogue, each with the oid of the object that owns the row. */
function rowsOf(catalogue: string, key: string, owner = key): string {
  return `SELECT ${owner}::oid AS owner, xmin FROM ${catalogue} WHERE ${key} >= ${FIRST_USER_OID}`;
}

const COMMENTED = `CASE WHEN classoid = ANY ('{${FOLLOWED}}'::regclass[]) THEN objoid ELSE ${EVERYTHING} END`;
const PUBLIC_SCHEMA_OID = 2200;

const ROWS = [
  ...FOLLOWED.map((catalogue) => rowsOf(catalogue, "oid")),
  `${rowsOf("pg_attribute", "attrelid")} AND attnum > 0`,
  // A domain's definition has its constraints, so the domain changes when one is dropped.
  `${rowsOf("pg_constraint", "contypid")} AND conrelid = 0`,
  rowsOf("pg_index", "indexrelid"),
  rowsOf("pg_inherits", "inhrelid"),
  rowsOf("pg_partitioned_table", "partrelid"),
  rowsOf("pg_foreign_table", "ftrelid"),
  rowsOf("pg_sequence", "seqrelid"),
  rowsOf("pg_enum", "enumtypid"),
  rowsOf("pg_range", "rngtypid"),
  rowsOf("pg_aggregate", "aggfnoid"),
  rowsOf("pg_description", "objoid", COMMENTED),
  rowsOf("pg_seclabel", "objoid", COMMENTED),
  rowsOf("pg_ts_config_map", "mapcfg", `${EVERYTHING}`),
  rowsOf("pg_tablespace", "oid", `${EVERYTHING}`),
  `SELECT ${EVERYTHING}, xmin FROM pg_depend WHERE refclassid = 'pg_extension'::regclass`,
  `SELECT ${EVERYTHING}, xmin FROM pg_namespace WHERE oid < ${FIRST_USER_OID}`,
  `SELECT ${EVERYTHING}, xmin FROM pg_description WHERE objoid = ${PUBLIC_SCHEMA_OID}`,
];

/** The server names the other catalogues, so those that a later version of PostgreSQL adds are among them. */
const OTHER_CATALOGUES = `
  SELECT relname AS name FROM pg_class c JOIN pg_attribute ON attrelid = c.oid AND attname = 'oid'
  WHERE relnamespace = 'pg_catalog'::regnamespace AND relkind = 'r' AND NOT relisshared AND has_table_privilege(c.oid, 'SELECT')
    AND relname <> ALL ('{${FOLLOWED},pg_enum,pg_default_acl,pg_largeobject_metadata}')`;

/**
 * Only a superuser sees when a role, a user mapping or a subscription was written. A policy shows the names of its roles,
 * so the names are compared. While a user mapping or a subscription exists, the text is different at each look.
 */
const UNSEEN = `concat(
  (SELECT string_agg(DISTINCT polroles::regrole[]::text, '') FROM pg_policy WHERE oid >= ${FIRST_USER_OID}),
  CASE WHEN EXISTS (SELECT FROM pg_user_mappings) OR EXISTS (SELECT FROM pg_subscription WHERE ${IN_THIS_DATABASE})
    THEN clock_timestamp() END)`;

/** What one query saw of the catalogues' rows. Each list has the owner of each row, in ascending order. */
interface Look {
  /** The rows that were inserted or updated since the last look. */
  written: number[];
  /** The rows whose owner is at least the oid that was asked for. */
  listed: number[];
  total: number;
  unseen: string;
  next: string;
}

/**
 * Resolves to a function that lists the oids of the objects whose rows in the catalogues were inserted, updated or
 * deleted since its last call. A row's `xmin` tells when the row was written. A deleted row leaves no trace, so the rows
 * of each object are counted.
 */
export async function watchCatalogues(backend: Backend): Promise<() => Promise<number[] | "everything">> {
  const others = (await column(backend, OTHER_CATALOGUES)).map((name) => rowsOf(name, "oid", `${EVERYTHING}`));
  const query = await prepare(
    backend,
    `SELECT array_to_string(array_agg(owner) FILTER (WHERE ${writtenSince("rows", "$1")}), ',') AS written,
       array_to_string(array_agg(owner) FILTER (WHERE owner >= $2::oid), ',') AS listed,
       count(*) AS total, ${UNSEEN} AS unseen, ${NEXT_TRANSACTION} AS next
     FROM (${[...ROWS, ...others].join("\nUNION ALL ")}) rows`,
  );
  /** The owner of every row at the last look, in ascending order. */
  const owners: number[] = [];
  let last: Look | undefined;

  async function look(from: number): Promise<Look> {
    const [{ written, listed, total, unseen, next } = {}] = await query(last?.next ?? "0", String(from));
    return { written: oids(written), listed: oids(listed), total: Number(total), unseen: `${unseen}`, next: `${next}` };
  }

  return async () => {
    const recent = owners.at(-RECENT_ROWS) ?? 0;
    const older = owners.findLastIndex((owner) => owner < recent) + 1;
    const glance = await look(recent);
    const olderAreUntouched = glance.total - glance.listed.length === older && (glance.written[0] ?? recent) >= recent;
    const [now, kept] = olderAreUntouched ? [glance, older] : [await look(0), 0];
    const changed = new Set([...now.written, ...lacking(owners.splice(kept), now.listed)]);
    for (const owner of now.listed) owners.push(owner);
    const isEverything = changed.has(EVERYTHING) || now.unseen !== last?.unseen;
    last = now;
    return isEverything ? "everything" : [...changed];
  };
}

function oids(list: unknown): number[] {
  return list
    ? String(list)
        .split(",")
        .map(Number)
        .sort((a, b) => a - b)
    : [];
}

/** Returns the oids that occur more often in `before` than in `after`. Both lists are in ascending order. */
function lacking(before: readonly number[], after: readonly number[]): number[] {
  let at = 0;
  return before.filter((oid) => {
    while ((after[at] ?? oid) < oid) at++;
    if (after[at] !== oid) return true;
    at++;
    return false;
  });
}
