import { PGlite } from "@electric-sql/pglite";
import { drizzle } from "drizzle-orm/postgres-js";
import pg from "pg";
import postgres from "postgres";
import postgres3 from "postgres3";
import { cleanUp } from "./clean-up.js";
import { createDatabase } from "./engines.js";

/** An application's handle on an empty database. */
export interface Handle {
  /** The value for the option `database`. */
  database;
  /** Runs a statement as the application would, through its own parsers and transforms. */
  query(text: string): Promise<Record<string, unknown>[]>;
}

const spoil = () => "spoilt";
const SPOILT_TYPES = [16, 17, 20, 23, 25, 114, 1007, 1009, 1082, 1114, 1184, 3802];
const spoilers = Object.fromEntries(SPOILT_TYPES.map((id) => [id, spoil]));

export function postgresPool(url: string, options = {}, open = postgres) {
  const pool = open(url, { max: 2, onnotice: () => {}, ...options });
  cleanUp(() => pool.end({ timeout: 0 }));
  return pool;
}

export function pgPool(url: string, options: pg.PoolConfig = {}) {
  const pool = new pg.Pool({ connectionString: url, ...options });
  cleanUp(async () => {
    // The pool does not wait for its sockets to close, and the database is dropped next.
    pool.on("error", () => {});
    if (!pool.ending) await pool.end();
  });
  return pool;
}

export async function pgClient(url: string, options: pg.ClientConfig = {}) {
  const client = new pg.Client({ connectionString: url, ...options });
  await client.connect();
  cleanUp(() => client.end());
  return client;
}

let shared: Promise<PGlite> | undefined;

/** PGlite takes seconds to start, so tests share an instance, which is emptied for each. */
export async function emptyPGlite() {
  shared ??= PGlite.create();
  const pglite = await shared;
  await pglite.exec("DROP SCHEMA public CASCADE; CREATE SCHEMA public");
  return pglite;
}

const viaUnsafe = (sql): Handle => ({ database: sql, query: async (text) => [...(await sql.unsafe(text))] });
const viaQuery = (it): Handle => ({ database: it, query: async (text) => (await it.query(text)).rows });
const onServer = (open: (url: string) => Handle | Promise<Handle>) => async () =>
  open((await createDatabase.postgres()).url);

/** Each kind of handle of the drivers that a URL does not use, with its default settings. */
export const PLAIN_HANDLES: Record<string, () => Promise<Handle>> = {
  "pg Pool": onServer((url) => viaQuery(pgPool(url))),
  "pg Pool of one": onServer((url) => viaQuery(pgPool(url, { max: 1 }))),
  "pg Client": onServer(async (url) => viaQuery(await pgClient(url))),
  PGlite: async () => viaQuery(await emptyPGlite()),
};

const MEDDLING = {
  transform: { ...postgres.camel, undefined: null, row: { from: (row) => ({ ...row, extra: 1 }) } },
  types: { spoilt: { to: 25, from: SPOILT_TYPES, parse: spoil, serialize: spoil } },
};

/** Handles on which the application has changed every conversion that their library lets it change. */
export const CUSTOMISED_HANDLES: Record<string, () => Promise<Handle>> = {
  "postgres.js with transforms and types": onServer((url) => viaUnsafe(postgresPool(url, MEDDLING))),
  "postgres.js reserved, with infer": onServer(async (url) =>
    viaUnsafe(await postgresPool(url, { ...MEDDLING, infer: true }).reserve()),
  ),
  "postgres.js 3 with transforms and types": onServer((url) => viaUnsafe(postgresPool(url, MEDDLING, postgres3))),
  "Drizzle's $client of version 3": onServer((url) => viaUnsafe(drizzle(postgresPool(url, {}, postgres3)).$client)),
  "Drizzle's $client": onServer((url) => viaUnsafe(drizzle(postgresPool(url)).$client)),
  "pg Pool with types": onServer((url) => viaQuery(pgPool(url, { types: { getTypeParser: () => spoil } }))),
  "pg Client, binary and pipelined": onServer(async (url) =>
    viaQuery(await pgClient(url, { binary: true, pipeline: true })),
  ),
  "pg PoolClient with global parsers": onServer(async (url) => {
    for (const id of SPOILT_TYPES) {
      const former = pg.types.getTypeParser(id);
      pg.types.setTypeParser(id, spoil);
      cleanUp(() => pg.types.setTypeParser(id, former));
    }
    pg.defaults.parseInputDatesAsUTC = true;
    const client = await pgPool(url).connect();
    cleanUp(() => {
      pg.defaults.parseInputDatesAsUTC = false;
      client.release();
    });
    return viaQuery(client);
  }),
  async "PGlite with parsers and serializers"() {
    const pglite = await emptyPGlite();
    const { parsers, serializers } = pglite;
    Object.assign(pglite, { parsers: { ...parsers, ...spoilers }, serializers: { ...serializers, ...spoilers } });
    cleanUp(() => Object.assign(pglite, { parsers, serializers }));
    return viaQuery(pglite);
  },
};
