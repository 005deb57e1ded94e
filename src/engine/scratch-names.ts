import { randomBytes } from "node:crypto";

/** The pattern of a scratch database's name. Only a database with such a name is ever dropped. */
export const SCRATCH_NAME = /^migrate_scratch_[0-9a-f]{16}$/;
/** The pattern of a throwaway login's name. Only a login with such a name is ever dropped. */
export const LOGIN_NAME = /^migrate_login_[0-9a-f]{16}$/;
/** Finds throwaway logins in a text. */
export const LOGIN_NAMES = /migrate_login_[0-9a-f]{16}/g;

export function scratchName(): string {
  return `migrate_scratch_${randomBytes(8).toString("hex")}`;
}

/** Returns the name of a scratch database's throwaway login. */
export function loginFor(database: string): string {
  return database.replace("scratch", "login");
}

/** Returns the name of the scratch database that a throwaway login was made for. */
export function databaseFor(login: string): string {
  return login.replace("login", "scratch");
}

/** Returns a random password with a character of each kind that a server's password policy may ask for. */
export function randomPassword(): string {
  return `Aa1-${randomBytes(24).toString("hex")}`;
}
