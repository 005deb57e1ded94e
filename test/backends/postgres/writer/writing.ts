import { connect } from "../../../../backends/postgres/index.js";
import { schemaWriter } from "../../../../backends/postgres/tools/writer/index.js";
import type { Stage } from "../../../../src/engine/schema-writer.js";
import { parseStandardUrl } from "../../../../src/engine/url.js";
import { createDatabase, type TestDatabase } from "../../../support/engines.js";

export async function modelOf(url: string, privileges = true) {
  const options = { readOnly: true, schema: undefined, lockMode: "auto", lockTimeoutMs: 0, signal: undefined } as const;
  const backend = await connect(parseStandardUrl(url), { ...options, emit: () => {} });
  return schemaWriter.read(backend, { includes: () => true, privileges }).finally(() => backend.close());
}

export async function runStages(query: TestDatabase["query"], stages: readonly Stage[]) {
  for (const { statements, transactional } of stages) {
    // Statements that are sent together run in one transaction.
    for (const sql of transactional ? [statements.join(";\n")] : statements) await query(sql);
  }
}

/** Makes a database with this SQL, in which `{this|that}` stands for "this", and writes the change to "that". */
export async function changeOf(sql: string, { online = false, privileges = true } = {}) {
  const [db, target] = [await createDatabase.postgres(), await createDatabase.postgres()];
  const [before, after] = ["$1", "$2"].map((side) => sql.replace(/\{([^{}|]*)\|([^{}|]*)\}/g, side));
  await Promise.all([db.query(before), target.query(after)]);
  const [from, to] = await Promise.all([modelOf(db.url, privileges), modelOf(target.url, privileges)]);
  const change = schemaWriter.change(from, to, { online });
  return { db, target, from, to, ...change, run: () => runStages(db.query, change.stages) };
}
