import { createHash } from "node:crypto";
import type { Backend } from "../../engine/backend.js";
import { MigrateError } from "../../errors.js";
import { statOf } from "../../text/find-file.js";
import { type Consent, requireConsent } from "./consent.js";
import { type Database, holdsObjects } from "./database.js";

/** Marks a database as the copy that a rehearsal has left. */
const MARK = "_migrate_rehearsal";

/**
 * Says whether two databases are the same one, share a server, or are apart. It asks the engine as well as comparing
 * the URLs, since a host name, a tunnel or a link can hide that two are one.
 */
export async function relationOf(a: Database, b: Database): Promise<"same database" | "same server" | "apart"> {
  const { databases, servers } = a.toolkit;
  const [ours, theirs] = [await a.using(databases.identify), await b.using(databases.identify)];
  if (servers?.address(a.url) !== servers?.address(b.url) && !ours.server.some((mark) => theirs.server.includes(mark)))
    return "apart";
  return ours.database === theirs.database ? "same database" : "same server";
}

/**
 * Makes sure that a database of the user's may be overwritten with a copy: it is empty, or an earlier copy. No consent
 * makes up for that, so production is safe even where it is named as the test database by mistake.
 */
export async function claimTestDatabase(
  test: Database,
  others: Record<string, Database | undefined>,
  consent: Consent,
): Promise<void> {
  const { databases } = test.toolkit;
  if (databases.areFiles && !statOf(test.url.database)) await databases.create(test);
  for (const [role, other] of Object.entries(others)) {
    if (other && (await relationOf(test, other)) === "same database")
      throw new MigrateError("USAGE", `The test database ${test.name} is the ${role} database. Nothing was changed.`);
  }
  if (!(await holdsObjects(test))) return;
  if (!(await test.using((backend) => isMarked(test, backend)))) {
    const problem = "is not empty, and is not the copy from an earlier rehearsal, so it is never overwritten";
    throw new MigrateError(
      "USAGE",
      `The test database ${test.name} ${problem}. Name an empty database, or leave out --test.`,
    );
  }
  await requireConsent(consent, `Replace the earlier copy in ${test.name}?`);
}

/** Marks the test database as a rehearsal's copy, so that a later rehearsal may overwrite it. */
export function markAsCopy(test: Database): Promise<void> {
  return test.using(async (backend) => {
    const table = backend.table(MARK);
    if (backend.schema && !(await backend.schema.exists())) await backend.schema.create();
    await backend.query(`CREATE TABLE IF NOT EXISTS ${table} (place VARCHAR(64) NOT NULL PRIMARY KEY)`);
    if (await isMarked(test, backend)) return;
    await backend.query(`INSERT INTO ${table} VALUES ('${await sealOf(test, backend)}')`);
  });
}

async function isMarked(test: Database, backend: Backend): Promise<boolean> {
  if (!(await backend.columns([MARK])).has(MARK)) return false;
  const seal = await sealOf(test, backend);
  return (await backend.query(`SELECT 1 FROM ${backend.table(MARK)} WHERE place = '${seal}'`)).rows.length > 0;
}

/** A seal holds only where it was made, and not in a copy that was renamed or restored to serve as production. */
async function sealOf({ toolkit, url }: Database, backend: Backend): Promise<string> {
  const { server, database } = await toolkit.databases.identify(backend);
  return createHash("sha256")
    .update(JSON.stringify([server.at(-1), database, url.database]))
    .digest("hex");
}
