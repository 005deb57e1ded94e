import type { Files } from "./files.js";

type Writer = (version: string, name: string, up: string, down: string) => Files;

const sections =
  (upMarker: string, downMarker: string): Writer =>
  (version, name, up, down) => ({ [`${version}_${name}.sql`]: `${upMarker}\n${up}\n\n${downMarker}\n${down}\n` });
const pair: Writer = (version, name, up, down) => ({
  [`${version}_${name}.up.sql`]: up,
  [`${version}_${name}.down.sql`]: down,
});
const folder =
  (forward: string): Writer =>
  (version, name, up, down) => ({ [`${version}_${name}/${forward}`]: up, [`${version}_${name}/down.sql`]: down });

/** One migration, as each tool has it. */
export const FILES_OF = {
  dbmate: sections("-- migrate:up", "-- migrate:down"),
  goose: sections("-- +goose Up", "-- +goose Down"),
  "node-pg-migrate": sections("-- Up Migration", "-- Down Migration"),
  "golang-migrate": pair,
  sqlx: pair,
  diesel: folder("up.sql"),
  prisma: folder("migration.sql"),
  flyway: (version, name, up, down) => ({ [`V${version}__${name}.sql`]: up, [`U${version}__${name}.sql`]: down }),
} satisfies Record<string, Writer>;

/** For each version N, a migration that creates the table tN. */
export function numbered(tool: keyof typeof FILES_OF, ...versions: number[]): Files {
  const each = versions.map((n) =>
    FILES_OF[tool](String(n), `t${n}`, `CREATE TABLE t${n} (i INT);`, `DROP TABLE t${n};`),
  );
  return Object.assign({}, ...each);
}
