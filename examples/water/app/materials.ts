import type { Db } from "slinky-migrate";

/** Creates a view for each material, which lists the pipes of that material. */
export default async function (db: Db): Promise<void> {
  const views = await db.sql<{ statement: string }>`
    SELECT format('CREATE VIEW water_app.%I AS SELECT * FROM water_data.pipe WHERE material = %L', code || '_pipe', code)
      AS statement
    FROM water_data.material`;
  for (const { statement } of views) await db.query(statement);
}
