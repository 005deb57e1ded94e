import { MigrateError, messageOf } from "../src/errors.js";

/** Returns `host:port`, with every name for this machine written as "localhost". */
export function serverAddress(host: string, port: number): string {
  return `${/^(\/|127\.|::1$|localhost$|0\.0\.0\.0$)/i.test(host) ? "localhost" : host.toLowerCase()}:${port}`;
}

/** Returns the value that goes with the first pattern that matches `text`. */
export function firstMatch<T>(rules: readonly (readonly [RegExp, T])[], text: string): T | undefined {
  return rules.find(([pattern]) => pattern.test(text))?.[1];
}

/**
 * Keeps track of the roles that migrations create on a scratch database's server. Roles outlive a database, and one
 * that a build leaves behind would fail the next build.
 */
export class MadeRoles {
  private readonly statements: string[] = [];

  constructor(private readonly before: readonly string[]) {}

  observe(statement: string): void {
    if (/\bCREATE\s+(OR\s+REPLACE\s+)?(ROLE|USER|GROUP)\b/i.test(statement))
      this.statements.push(statement.toLowerCase());
  }

  /**
   * Says whether the migrations created this role. Someone else may have made a role in the meantime, so a new one
   * counts only if a statement of ours named it.
   */
  isOurs(identity: string, name: string): boolean {
    return (
      !this.before.includes(identity) &&
      this.statements.some((text) => text.split(/[^\w$.@-]+|@/).includes(name.toLowerCase()))
    );
  }
}

/**
 * Returns an expression that matches `pattern` where a statement starts: in a routine's body or dynamic SQL too, and
 * not in a column's name.
 */
export function atStatementStart(pattern: RegExp): RegExp {
  const start = String.raw`(?:^|[;$)]|\b(?:BEGIN|ATOMIC|THEN|ELSE|LOOP|REPEAT|DO)\b|\b(?:AS|EXECUTE(?:\s+format\s*\()?)\s*E?')\s*`;
  return new RegExp(`${start}(?:${pattern.source})\\b`, "i");
}

export function cannotCreate(error: unknown): MigrateError {
  const message = `Cannot create a scratch database: ${messageOf(error).replace(/\.$/, "")}. To start a private server, pass --scratch local. To name another server, pass --scratch URL.`;
  return new MigrateError("DATABASE_ERROR", message);
}

/** Runs each step even if one before it has failed, and then throws the first failure. */
export async function inAnyCase(steps: readonly (() => Promise<unknown>)[]): Promise<void> {
  const failures: unknown[] = [];
  for (const step of steps) await step().catch((error: unknown) => failures.push(error));
  if (failures.length > 0) throw failures[0];
}
