import type { Backend } from "../../../../src/engine/backend.js";
import type { Parts, SchemaFollower } from "../../../../src/engine/schema-follower.js";
import type { SchemaObject } from "../../../../src/engine/schema-object.js";
import { inTransaction } from "../../../../src/engine/transaction.js";
import type { Row } from "../../../../src/migration.js";
import { PostgresBackend } from "../../backend.js";
import { everyRow, type Filter, knownReaders, objectOf, objectsQuery, PLAIN_OUTPUT, serverOf } from "../snapshot.js";
import { type Prepared, prepare } from "./prepared.js";
import { FOLLOWED, watchCatalogues } from "./written.js";

/** The statistics of a new database say that its catalogues are small, and a plan has to stay good as they grow. */
const BY_INDEX = [
  "plan_cache_mode = force_generic_plan",
  ...["seqscan", "bitmapscan", "hashjoin", "mergejoin"].map((method) => `enable_${method} = off`),
];

/**
 * A query for the objects whose definitions may change with the objects that have the oids `$1`. A definition names what
 * it depends on, so first come all dependents: a renamed column changes a view, and a renamed enum label a default. A
 * definition may also include a part, as a table's includes its TOAST table, so then come the objects that own those.
 */
const AFFECTED = `
  WITH RECURSIVE dependents (catalogue, oid) AS (
    (${FOLLOWED.map((catalogue) => `SELECT tableoid, oid FROM ${catalogue} WHERE oid = ANY ($1::oid[])`).join(" UNION ALL ")}
      UNION ALL SELECT 'pg_type'::regclass, reltype FROM pg_class WHERE oid = ANY ($1) AND relkind = 'c')
    UNION SELECT classid, objid FROM dependents JOIN pg_depend ON (refclassid, refobjid) = (catalogue, oid)
  ), owners (catalogue, oid) AS (
    TABLE dependents
    UNION SELECT refclassid, refobjid FROM owners JOIN pg_depend ON (classid, objid) = (catalogue, oid) WHERE deptype IN ('a', 'i')
  ) SELECT catalogue::regclass::text, string_agg(oid::text, ',') AS oids FROM owners GROUP BY 1 ORDER BY 1`;

/** The catalogue is named where it can be, since pg_depend's index begins with it. */
const AMONG_AFFECTED: Filter = (oid, catalogue) =>
  `${oid} = ANY ($1::oid[])${catalogue ? ` AND ${catalogue} = ANY ('{${FOLLOWED}}'::regclass[])` : ""}`;

/**
 * Follows a schema in parts of one oid each. The follower has a connection of its own, since the migrations' session
 * loses its prepared statements after each migration.
 */
export async function followSchema(backend: Backend): Promise<SchemaFollower | undefined> {
  const own = backend instanceof PostgresBackend ? await backend.connectAgain?.("optional") : undefined;
  if (!own) return undefined;
  try {
    return { changes: await changesOn(own), close: () => own.close() };
  } catch (error) {
    await own.close();
    throw error;
  }
}

async function changesOn(backend: Backend): Promise<SchemaFollower["changes"]> {
  await backend.query([...PLAIN_OUTPUT, ...BY_INDEX].map((setting) => `SET ${setting}`).join("; "));
  const server = await serverOf(backend);
  const changedOids = await watchCatalogues(backend);
  const affectedBy = await prepare(backend, AFFECTED);
  const queries = new Map<string, Prepared>();
  /** The oids of all objects that have been read since the last whole reading. */
  const known = new Set<string>();

  async function read(catalogues: readonly string[], oids: readonly string[]): Promise<Row[]> {
    const readers = knownReaders(server).filter(({ catalogue }) => catalogues.includes(catalogue));
    if (readers.length === 0) return [];
    const query = queries.get(catalogues.join()) ?? (await prepare(backend, objectsQuery(readers, AMONG_AFFECTED)));
    queries.set(catalogues.join(), query);
    return query(`{${oids}}`);
  }

  async function readAll(): Promise<Parts> {
    const rows = await inTransaction(backend, async () => {
      await backend.query(BY_INDEX.map((setting) => `SET LOCAL ${setting.replace(/=.*/, "TO DEFAULT")}`).join("; "));
      return everyRow(backend, server);
    });
    const former = [...known];
    known.clear();
    return partsOf(former, rows);
  }

  function partsOf(oids: readonly string[], rows: readonly Row[]): Parts {
    const parts = new Map(oids.map((oid): [string, SchemaObject[]] => [oid, []]));
    for (const row of rows) {
      const oid = String(row.oid);
      parts.set(oid, [...(parts.get(oid) ?? []), objectOf(row)]);
      known.add(oid);
    }
    return parts;
  }

  return async () => {
    const changed = await changedOids();
    if (changed === "everything") return readAll();
    const affected = changed.length > 0 ? await affectedBy(`{${changed}}`) : [];
    const catalogues = affected.map(({ catalogue }) => String(catalogue));
    if (catalogues.some((catalogue) => !FOLLOWED.includes(catalogue))) return readAll();
    const oids = affected.flatMap((row) => String(row.oids).split(","));
    return partsOf([...changed.map(String), ...oids], await read(catalogues, oids));
  };
}
