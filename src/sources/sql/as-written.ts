// Placeholders are filled before a file is split, and their values may be secrets. To get statements without those
// values, a file is split with a numbered token in the place of each placeholder.
import type { Dialect } from "../../engine/backend.js";
import type { Body, Direction, Directives, Migration } from "../../migration.js";
import type { Statement } from "../../text/sql/split.js";
import { flywayPlaceholders } from "../placeholders/flyway.js";
import { goosePlaceholders } from "../placeholders/goose.js";
import { popPlaceholders } from "../placeholders/pop.js";
import { sqlSection } from "./sections.js";

type Reader = NonNullable<Extract<Body, { type: "sql" }>["placeholders"]>;

const READERS = { flyway: flywayPlaceholders, goose: goosePlaceholders, pop: popPlaceholders };
const TOOLS = Object.keys(READERS) as (keyof typeof READERS)[];
const TOKEN = /_migrate_placeholder_(\d+)_/g;
/** goose's escapes stand for a dollar sign, whatever the parameters are. */
const ESCAPES = ["$$", "\\$"];

interface Placeholders {
  tool: keyof typeof READERS;
  /** The placeholder that each token stands for, by the token's number. */
  written: string[];
}

/** One direction of a SQL migration, with nothing filled in. */
interface WrittenSection {
  statements: Statement[];
  directives: Directives;
  placeholders: Placeholders | undefined;
  /** Set if the statements may have the variables of the database's own client. */
  variables: true | undefined;
  /** Puts each placeholder back in the place of its token. */
  restore(text: string): string;
}

/** Resolves to the statements that a migration runs in one direction, or to nothing if the migration is not SQL. */
export async function writtenSection(
  migration: Migration,
  direction: Direction,
  dialect: Dialect,
): Promise<WrittenSection | undefined> {
  const { body, directives } = await migration.load();
  if (body.type !== "sql") return undefined;
  const found: string[] = [];
  const asTokens: Reader = (file, filling) =>
    (body.placeholders?.(file, filling) ?? []).map(({ start, end, text }) => {
      const written = file.text.slice(start, end);
      return { start, end, text: ESCAPES.includes(written) ? text : tokenOf(found.push(written) - 1) };
    });
  const section = sqlSection({ ...body, placeholders: asTokens }, direction, dialect);

  // Only the placeholders of these statements are kept.
  const written: string[] = [];
  const renumber = (text: string): string =>
    text.replace(TOKEN, (_, number) => tokenOf(written.push(found[number] ?? "") - 1));
  const own = section.statements.filter(({ origin }) => !body.member || origin === body.member.id);
  const statements =
    found.length === 0
      ? own
      : own.map((it) => ({ ...it, text: renumber(it.text), input: it.input && renumber(it.input) }));
  const tool = TOOLS.find((name) => READERS[name] === body.placeholders);
  return {
    statements,
    directives: { ...section.inferred, ...directives, ...section.directives },
    placeholders: tool && written.length > 0 ? { tool, written } : undefined,
    variables: body.client && true,
    restore: (text) => (written.length === 0 ? text : text.replace(TOKEN, (_, number) => written[number] ?? "")),
  };
}

/** Makes a reader that finds the tokens in a text, and gives each the value that its placeholder has now. */
export function tokenReader({ tool, written }: Placeholders): Reader {
  const lead = tool === "goose" ? "-- +goose ENVSUB ON\n" : "";
  return ({ name, text }, filling) =>
    [...text.matchAll(TOKEN)].flatMap(({ 0: token, 1: number, index }) =>
      READERS[tool]({ name, text: lead + written[Number(number)] }, filling).map((placeholder) => ({
        ...placeholder,
        start: index,
        end: index + token.length,
      })),
    );
}

function tokenOf(number: number): string {
  return `_migrate_placeholder_${number}_`;
}
