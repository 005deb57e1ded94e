import { dirname } from "node:path";
import { MigrateError } from "../../errors.js";
import type { Migration, MigrationModule, StepFunction } from "../../migration.js";
import type { Entry, Listing } from "../layouts/listing.js";
import { type NewFile, type NewFileRequest, singleFile } from "../layouts/new-file.js";
import { leadingDigits } from "../layouts/versions.js";
import { type CodeFile, claimCode, commitsEarly, type Exports } from "../libraries/claim.js";
import { codeTexts } from "../libraries/code-texts.js";
import type { ForeignRecord, ToolFormat } from "./format.js";

const SIGNS = /["']typeorm["'/]|\bMigrationInterface\b|\bup\s*\(\s*queryRunner\b/;
const NAME_PROPERTY =
  /(?:\bthis\.|[{};\n]\s*(?:(?:public|readonly|override)\s+)*)name\s*(?:\??:\s*string\s*)?=\s*["'`]([^"'`\n]*\d{13})["'`]/;
const CLASS_NAME = /\bclass\s+([\p{ID_Continue}$]*\d{13})\b/u;

/** An instance of a migration's class. */
interface Instance {
  name?: string;
  transaction?: boolean;
  up(queryRunner: unknown): unknown;
  down?(queryRunner: unknown): unknown;
}

/** The format of TypeORM: one class in each file, in the order of the timestamps with which the classes' names end. */
export const typeorm: ToolFormat<"typeorm"> = {
  name: "typeorm",
  claim,
  claimsInOrder: true,
  orderAcrossSources: (migrations) => migrations.toSorted((a, b) => placeOf(a) - placeOf(b)),
  // A file's name means nothing to TypeORM, which runs no SQL file.
  versionOf: () => undefined,
  table: { name: "migrations", columns: ["name", "timestamp", "id"], mayHave: [] },
  otherTables: [
    { name: "typeorm_metadata", columns: ["type", "value"], auxiliary: true },
    { name: "typeorm_migrations", columns: ["name", "timestamp"] },
    { name: "migrations_typeorm", columns: ["name", "timestamp"] },
  ],
  history: {
    needs: ["id", "timestamp", "name"],
    select: "name",
    orderBy: "t.id",
    read: (rows) => ({ applied: rows.map(({ name }) => recordOf(String(name))) }),
    keyOf: ({ id, toolKey }) => toolKey ?? id,
  },
  newFile,
};

function claim(listing: Listing, stated: ToolFormat | undefined): Entry[] {
  const texts = new Map(codeTexts(listing, stated === typeorm).map(({ file, code }) => [file, code]));
  // TypeORM takes only classes, so projects keep a list of the migrations and shared code beside them.
  function isShared({ id, file, toolKey }: Entry): boolean {
    const code = texts.get(file);
    if (code === undefined || toolKey !== undefined || leadingDigits(id) !== undefined) return false;
    return !/\b(apply|steps)\b|(?<!\babstract\s+)\bclass\b[\s\S]*\bup\s*[(=]/.test(code);
  }
  return claimCode(listing, stated, { name: "typeorm", packages: ["typeorm"], signs: SIGNS, adapt, takesHelpers: true })
    .map((entry) => ({ ...entry, toolKey: nameIn(texts.get(entry.file) ?? "") }))
    .filter((entry) => !isShared(entry))
    .sort((a, b) => placeOf(a) - placeOf(b));
}

/** Reads the name under which TypeORM records a migration. The property `name` overrules the name of the class. */
function nameIn(code: string): string | undefined {
  return (NAME_PROPERTY.exec(code) ?? CLASS_NAME.exec(code))?.[1];
}

function timestampOf(name: string): number {
  return Number.parseInt(name.slice(-13), 10);
}

/** A file that was ported to our own exports has no class, and keeps its place by the timestamp in its name. */
function placeOf({ id, toolKey }: Pick<Entry, "id" | "toolKey">): number {
  return timestampOf(toolKey ?? /\d{13,}/.exec(id)?.[0] ?? "") || Number.MAX_SAFE_INTEGER;
}

function recordOf(key: string): ForeignRecord {
  function findAmong(candidates: readonly Migration[]): Migration | undefined {
    const ported = candidates.filter((it) => it.toolKey === undefined && placeOf(it) === timestampOf(key));
    return ported.length === 1 ? ported[0] : undefined;
  }
  return { key, findAmong };
}

async function adapt(exported: Exports, file: CodeFile): Promise<MigrationModule> {
  const { path, code } = file;
  const instance = instantiate(exported, file);
  const { findDataSource } = await import("../libraries/typeorm-config.js");
  const config = findDataSource(dirname(path));
  const inTransaction = Boolean(exported.transactional ?? instance.transaction ?? config.wrapsMigrations);
  const leavesTransaction = commitsEarly(file) || /\.(start|commit)Transaction\(/.exec(code)?.[1] === "commit";

  function step(work: (queryRunner: unknown) => unknown): StepFunction {
    return async (db) => {
      const { runTypeorm } = await import("../libraries/run-typeorm.js");
      await runTypeorm(db, { path, code, config, inTransaction, work: work.bind(instance) });
    };
  }
  const { up, down } = instance;
  return { transactional: inTransaction && !leavesTransaction, apply: step(up), rollback: down && step(down) };
}

function instantiate(exported: Exports, file: CodeFile): Instance {
  const fail = (problem: string): MigrateError =>
    new MigrateError("BAD_MIGRATION", `${file.name}: ${problem}`, { migration: file.id });
  const [instance, other] = [...new Set(Object.values(exported))].filter(isMigrationClass).map((Class) => new Class());
  if (!instance)
    throw fail(
      "the file exports no class with a method named up. If the file is not a migration, move it to a subfolder.",
    );
  if (other) throw fail("the file exports more than one migration. Give each class a file of its own.");
  const name = instance.name ?? instance.constructor.name;
  if (!timestampOf(name))
    throw fail(`the name ${name} does not end with the 13 digits by which TypeORM orders migrations.`);
  if (timestampOf(name) !== placeOf({ id: file.id, toolKey: nameIn(file.code) }))
    throw fail(
      `the migration's timestamp, which decides its order, cannot be read without running the file. Give the class the property name = "${name}".`,
    );
  return instance;
}

function isMigrationClass(value: unknown): value is new () => Instance {
  if (typeof value !== "function" || !value.prototype) return false;
  // If `up` is a property with an arrow function, only an instance has it.
  return typeof value.prototype.up === "function" || /^class\b[\s\S]*\bup\b["']?\s*[=,]/.test(String(value));
}

function newFile({ title, existing, now }: NewFileRequest): NewFile & { code: { file: string; text: string } } {
  const places = existing.map(placeOf).filter((place) => place < Number.MAX_SAFE_INTEGER);
  const timestamp = Math.max(now.getTime(), ...places.map((place) => place + 1));
  const name = title.replace(/(?:^|_)(.)/gu, (_, first: string) => first.toUpperCase()).replace(/^\d/, "Migration$&");
  const id = `${timestamp}-${name}`;
  const latest = existing.findLast(({ toolKey }) => toolKey !== undefined);
  const extension = /\.[cm]?[jt]s$/.exec(latest?.name ?? "")?.[0] ?? ".ts";
  const isTyped = extension.endsWith("ts");
  const signature = isTyped ? "(queryRunner: QueryRunner): Promise<void>" : "(queryRunner)";
  const head = isTyped
    ? `import type { MigrationInterface, QueryRunner } from "typeorm";\n\nexport class ${name}${timestamp} implements MigrationInterface`
    : `${/^\s*export\b/m.test(latest?.text() ?? "") ? "export" : "module.exports ="} class ${name}${timestamp}`;
  const text = `${head} {\n  async up${signature} {}\n\n  async down${signature} {}\n}\n`;
  return { ...singleFile(id), code: { file: id + extension, text } };
}
