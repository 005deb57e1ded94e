import { randomBytes } from "node:crypto";
import type { Backend } from "../../../src/engine/backend.js";
import { RESTORE_MARKER } from "../../../src/engine/restore-marker.js";
import { messageOf, reasonOf } from "../../../src/errors.js";
import { sha256 } from "../../../src/text/checksum.js";
import { printable } from "../../../src/text/phrases.js";
import { dialect } from "../dialect.js";
import type { TargetDatabase } from "./target.js";

const { quoteName, quoteText } = dialect;

/** The two side databases of one restore. */
export interface SideDatabases {
  /** A random token that tells this restore from others of the same database. */
  token: string;
  /** The dump is loaded into this database. */
  incoming: string;
  /** The old tables wait in this database until the new ones are in place. */
  outgoing: string;
}

/**
 * Returns the beginning of the names of a database's side databases. The names begin as the database's does, since
 * hosts often grant a user all databases with one prefix.
 */
export function sidePrefix({ name }: TargetDatabase): string {
  return `${[...name].slice(0, 32).join("")}_restore_${sha256(name).slice(0, 8)}`;
}

export function sidesOf(target: TargetDatabase, token: string = randomBytes(4).toString("hex")): SideDatabases {
  const stem = sidePrefix(target) + token;
  return { token, incoming: `${stem}_new`, outgoing: `${stem}_old` };
}

/** Lists the side databases that restores of this database have made, and that still exist. */
export async function existingSides(backend: Backend, target: TargetDatabase): Promise<string[]> {
  const prefix = sidePrefix(target);
  const { rows } = await backend.query("SELECT schema_name AS name FROM information_schema.schemata");
  return rows
    .map(({ name }) => String(name))
    .filter((name) => name.startsWith(prefix) && /^[0-9a-f]{8}_(new|old)$/.test(name.slice(prefix.length)));
}

/**
 * Drops side databases, and warns of each that stays. Foreign keys are checked, so that the server keeps a table that
 * another database refers to.
 */
export async function dropSides(
  backend: Backend,
  { location }: TargetDatabase,
  names: readonly string[],
): Promise<void> {
  await backend.query(
    "SET foreign_key_checks = 1, lock_wait_timeout = CAST(LEAST(@@lock_wait_timeout, 60) AS UNSIGNED)",
  );
  for (const name of names) {
    await backend.query(`DROP DATABASE IF EXISTS ${quoteName(name)}`).catch((error: unknown) => {
      if (reasonOf(error) === "disconnected") throw error;
      const why = /foreign key/i.test(messageOf(error))
        ? "a foreign key in a database that this user cannot see now refers to an old table there. Create that key again, so that it refers to the restored table"
        : messageOf(error);
      location.emit({ type: "warning", message: `The side database ${printable(name)} was not dropped: ${why}.` });
    });
  }
}

/**
 * Returns the statement that marks the database as unfinished. The statement fails if another restore has marked it.
 */
export function marking(token: string): string {
  return `CREATE TABLE ${RESTORE_MARKER} (id INT PRIMARY KEY) ENGINE = InnoDB COMMENT = '${token}'`;
}

export const UNMARKING = `DROP TABLE ${RESTORE_MARKER}`;

/** Reads the token of the restore that has left the connection's database unfinished, if one has. */
export async function unfinishedToken(backend: Backend): Promise<string | undefined> {
  const { rows } = await backend.query(
    `SELECT table_comment AS token FROM information_schema.tables
     WHERE table_schema = DATABASE() AND table_name = ${quoteText(RESTORE_MARKER)}`,
  );
  return rows[0] && String(rows[0].token);
}
