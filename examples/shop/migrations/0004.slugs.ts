// Fill in each user's slug, with a value that TypeScript computes.
import type { Db } from "slinky-migrate";

export const depends = ["0003.orders"];

export async function apply(db: Db): Promise<void> {
  for (const { id, name } of await db.sql<{ id: number; name: string }>`SELECT id, name FROM users`) {
    await db.sql`UPDATE users SET slug = ${name.toLowerCase().replaceAll(" ", "-")} WHERE id = ${id}`;
  }
}

export async function rollback(db: Db): Promise<void> {
  await db.query("UPDATE users SET slug = NULL");
}
