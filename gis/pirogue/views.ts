import { type Db, MigrateError } from "../../src/index.js";
import { sha256 } from "../../src/text/checksum.js";
import { qualified, quoteBody, quoteName } from "../sql-text.js";
import { type Selected, selectList } from "./statements.js";

const MAX_NAME_BYTES = 63;

export interface View {
  schema: string;
  name: string;
}

/** The function of an INSTEAD OF trigger. Empty statements are left out. */
export interface TriggerBody {
  declare?: readonly string[] | undefined;
  statements: readonly string[];
}

export async function createView(db: Db, view: View, columns: Selected[], from: readonly string[]): Promise<void> {
  // PostgreSQL would cut the name, and the view could then replace another whose name begins in the same way.
  if (Buffer.byteLength(view.name) > MAX_NAME_BYTES)
    throw new MigrateError(
      "SCHEMA_ERROR",
      `The name ${view.name} has over ${MAX_NAME_BYTES} bytes. Give the view a shorter name.`,
    );
  const twice = columns.find((column, index) => columns.findIndex(({ name }) => name === column.name) < index);
  if (twice) {
    const sources = columns.filter(({ name }) => name === twice.name).map(({ expression }) => expression);
    const problem = `would have the column "${twice.name}" more than once: ${sources.join(", ")}`;
    throw new MigrateError(
      "SCHEMA_ERROR",
      `The view ${view.name} ${problem}. Skip, remap or prefix all but one of those columns.`,
    );
  }
  await db.query(
    `CREATE OR REPLACE VIEW ${qualified(view)} AS SELECT\n  ${selectList(columns)}\nFROM ${from.join("\n")}`,
  );
}

export async function createTriggers(
  db: Db,
  view: View,
  bodies: Record<"insert" | "update" | "delete", TriggerBody>,
): Promise<void> {
  for (const [event, { declare = [], statements }] of Object.entries(bodies)) {
    const routine = qualified({ ...view, name: fitted(`ft_${view.name}`, `_${event}`) });
    const trigger = quoteName(fitted(`tr_${view.name}`, `_on_${event}`));
    const body = [
      ...(declare.length > 0 ? ["DECLARE", ...declare.map((line) => `${line.replace(/;\s*$/, "")};`)] : []),
      "BEGIN",
      ...statements.filter(Boolean),
      // PostgreSQL counts a row only if its trigger returns one.
      event === "delete" ? "RETURN OLD;" : "RETURN NEW;",
      "END;",
    ].join("\n");
    await db.query(`CREATE OR REPLACE FUNCTION ${routine}() RETURNS trigger LANGUAGE plpgsql AS ${quoteBody(body)}`);
    const [existing] = await db.sql`
      SELECT 1 FROM pg_trigger WHERE tgrelid = ${qualified(view)}::text::regclass AND tgname = (parse_ident(${trigger}))[1]`;
    if (existing) await db.query(`DROP TRIGGER ${trigger} ON ${qualified(view)}`);
    await db.query(
      `CREATE TRIGGER ${trigger} INSTEAD OF ${event.toUpperCase()} ON ${qualified(view)} FOR EACH ROW EXECUTE FUNCTION ${routine}()`,
    );
  }
}

export async function setDefault(db: Db, view: View, column: string, fallback: string | null): Promise<void> {
  if (fallback !== null)
    await db.query(`ALTER VIEW ${qualified(view)} ALTER ${quoteName(column)} SET DEFAULT ${fallback}`);
}

/** PostgreSQL cuts a long name at its end, which would give the three triggers of a view one function. */
function fitted(stem: string, suffix: string): string {
  if (Buffer.byteLength(stem + suffix) <= MAX_NAME_BYTES) return stem + suffix;
  const end = `_${sha256(stem).slice(0, 6)}${suffix}`;
  const characters = [...stem];
  while (Buffer.byteLength(characters.join("") + end) > MAX_NAME_BYTES) characters.pop();
  return characters.join("") + end;
}
