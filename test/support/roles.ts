import { randomBytes } from "node:crypto";
import postgres from "postgres";
import { cleanUp } from "./clean-up.js";
import { available } from "./engines.js";
import { PASSWORD } from "./servers.js";

/** Roles belong to the server. Those whose names start with this are dropped after the databases that are made later. */
export function rolePrefix() {
  const prefix = `r${randomBytes(4).toString("hex")}_`;
  cleanUp(async () => {
    const sql = postgres(`postgresql://postgres:${PASSWORD}@127.0.0.1:${available.postgres?.port}/postgres`, {
      max: 1,
    });
    for (const {
      role,
    } of await sql`SELECT oid::regrole::text AS role FROM pg_roles WHERE starts_with(rolname, ${prefix})`)
      await sql.unsafe(`DROP ROLE ${role}`);
    await sql.end();
  });
  return prefix;
}
