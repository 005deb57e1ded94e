import { resolve } from "node:path";
import {
  type GenerateOptions,
  type GenerateResult,
  generate,
  MigrateError,
  type PartialTarget,
} from "../../../src/index.js";
import { nearest, shortPath } from "../../../src/text/phrases.js";
import { someNames } from "../../../src/text/some-names.js";
import { quoteName } from "../../sql-text.js";
import { mapModels } from "../ili2pg/map-models.js";
import { readMetaconfig } from "../ili2pg/metaconfig.js";
import { type Ili2pgOptions, MODEL_BAKER_DEFAULTS, optionsFromSettings } from "../ili2pg/options.js";
import type { Ili2pgSchema } from "../ili2pg/schema.js";
import { createStatements, literal, qualified } from "../ili2pg/sql.js";
import type { ModelSet } from "../metamodel.js";
import { readModels } from "../read-models.js";
import type { ModelOptions } from "../repositories/search.js";
import { sensibleCandidates } from "./answers.js";
import { sharedClasses } from "./classes.js";
import { codesOf } from "./enumerations.js";
import {
  describeRows,
  type Installed,
  isEnumeration,
  readInstalled,
  refuseUndescribed,
  type Select,
} from "./installed.js";
import { impliedRenames, matchModels, matchSqlNames, modelStem, wantedRows } from "./matching.js";
import { enumerationRenames } from "./references.js";
import { changeRows } from "./rows.js";
import type { Rename, Versions } from "./versions.js";

export interface GenerateFromModelOptions
  extends Omit<GenerateOptions, "to" | "partialTarget" | "privileges">,
    ModelOptions {
  /** The path of the INTERLIS file. */
  to: string;
  /** A metaconfiguration with ili2pg's options. Default: those of the earlier version, or else Model Baker's. */
  metaconfig?: string | undefined;
  /** The PostgreSQL schema for the model's tables. Default: the metaconfiguration's, the earlier version's, or the project's own. */
  dbschema?: string | undefined;
}

export interface GenerateFromModelResult extends GenerateResult {
  /** A sentence for each thing in the model or the metaconfiguration that the schema leaves out. */
  notes: string[];
}

/** The settings of ili2pg that decide where and how values are stored. No change of tables alone could follow them. */
const STRUCTURAL = ["inheritanceTrafo", "createEnumDefs", "createEnumColAsItfCode", "defaultSrsCode"];

export async function generateFromModel(options: GenerateFromModelOptions): Promise<GenerateFromModelResult> {
  const { to, modeldir = [], metaconfig, dbschema } = options;
  const near = (place: string): string =>
    /^[a-z][a-z\d+]+:/i.test(place) ? place : resolve(options.cwd ?? ".", place);
  const path = resolve(options.cwd ?? ".", to);
  const search = { ...options, modeldir: [modeldir].flat().flatMap((it) => it.split(";").filter(Boolean).map(near)) };
  const models = await readModels(path, search);
  const config = metaconfig === undefined ? undefined : await readMetaconfig(near(metaconfig), search);
  let notes: string[] = [];
  let versions: Versions | undefined;
  async function describe(select: Select): ReturnType<PartialTarget["describe"]> {
    const schema = dbschema ?? config?.options.schema ?? (await schemaOfEarlierVersion(select, models));
    const installed = await readInstalled(select, schema);
    const wanted = mapModels(models, { ...(config?.options ?? optionsOf(installed)), schema });
    versions = { installed, wanted };
    notes = [...(config?.notes ?? []), ...wanted.notes];
    return describePart(select, installed, wanted, options);
  }
  const result = await generate({
    ...options,
    partialTarget: { name: shortPath(path), describe },
    chooseRename(question) {
      const candidates = versions ? sensibleCandidates(versions, question) : [];
      return candidates.length > 0 ? options.chooseRename?.({ ...question, candidates }) : undefined;
    },
  });
  return { ...result, notes };
}

/** Returns the options that an earlier version was made with, or Model Baker's if there is no earlier version. */
function optionsOf({ rows }: Installed): Ili2pgOptions {
  const settings = (rows.get("t_ili2db_settings") ?? []).map(
    ({ tag, setting }) => [String(tag), String(setting ?? "")] as const,
  );
  return settings.length > 0 ? optionsFromSettings(new Map(settings)) : MODEL_BAKER_DEFAULTS;
}

/**
 * Finds the schema in which the migrations have an earlier version of the model, unless that is the current schema. An
 * upgrade that was meant for that schema would otherwise be a second, empty copy.
 */
async function schemaOfEarlierVersion(select: Select, { models }: ModelSet): Promise<string | undefined> {
  const stems = models.map(({ name }) => modelStem(name));
  const found: string[] = [];
  for (const { name, own } of await select(
    `SELECT schemaname AS name, (schemaname = current_schema())::text AS own FROM pg_tables
     WHERE tablename = 't_ili2db_classname' ORDER BY 2 DESC, 1`,
  )) {
    const table = qualified({ name: String(name) }, "t_ili2db_classname");
    const rows = await select(`SELECT DISTINCT split_part(iliname, '.', 1) AS model FROM ${table}`);
    if (!rows.some(({ model }) => stems.includes(modelStem(String(model))))) continue;
    if (own === "true") return undefined;
    found.push(String(name));
  }
  if (found.length <= 1) return found[0];
  throw new MigrateError(
    "USAGE",
    `The schemas ${someNames(found)} each have a version of the model. Choose one schema with --dbschema.`,
  );
}

async function describePart(
  select: Select,
  installed: Installed,
  wanted: Ili2pgSchema,
  { renames: given = {}, chooseRename }: GenerateFromModelOptions,
): ReturnType<PartialTarget["describe"]> {
  refuseUndescribed(installed);
  refuseOtherOptions(installed, wanted);
  const names = matchModels(installed, wanted);
  const named = (tables: Iterable<string>): { schema: string; name: string }[] =>
    [...tables].map((name) => ({ schema: installed.schema, name }));
  const matched = matchSqlNames(installed, wanted, names);
  const classes = sharedClasses(installed).filter((it) => !matched.has(it));
  const ofTables = Object.entries(given).filter(
    ([old]) => !namesValue(installed, wanted, old) && !classes.includes(old),
  );
  const isGiven = ({ table, column }: Rename): boolean =>
    ofTables.some(([old]) => `.${[table.schema, table.name, column].filter(Boolean).join(".")}`.endsWith(`.${old}`));
  const { prerequisites, all } = await extensionsFor(select, installed, wanted);
  return {
    prerequisites,
    statements: [...all, ...createStatements({ ...wanted, extensions: [] })],
    replaces: named(installed.tables.keys()),
    renames: Object.fromEntries(ofTables),
    knownRenames: impliedRenames(installed, wanted, names).filter((it) => !isGiven(it)),
    followingRenames: (renames) => enumerationRenames({ installed, wanted, names, renames }),
    referenceTables: named([
      ...installed.rows.keys(),
      ...wanted.tables.flatMap(({ name, contents }) => (contents ? name : [])),
    ]),
    describeRows: async (other) => describeRows(await readInstalled(other, wanted.name)),
    changeRows: (renames) => changeRows({ installed, wanted, names, renames }, { given, chooseRename }),
  };
}

/** Says whether the left side of a rename, such as `status.in_use`, is a value that is removed. It throws if it is misspelt. */
function namesValue({ rows, tables }: Installed, wanted: Ili2pgSchema, old: string): boolean {
  const [, table = "", code = ""] = /^(\w+)\.(.+)$/.exec(old) ?? [];
  const hadIt = (name: string): boolean =>
    tables.get(name)?.includes("t_id") === true && codesOf(rows.get(name) ?? []).includes(code);
  const hasIt = codesOf(wantedRows(wanted, table)).includes(code);
  const [columns = [], codes] = [tables.get(table), codesOf(rows.get(table) ?? [])];
  if (isEnumeration(columns) && !columns.includes(code) && !codes.includes(code))
    throw new MigrateError(
      "USAGE",
      `The enumeration ${table} has no value "${code}" to rename.${nearest(code, codes)}`,
    );
  return (
    !hasIt && (tables.has(table) ? hadIt(table) : wantedRows(wanted, table).length > 0 && [...rows.keys()].some(hadIt))
  );
}

/**
 * Gives the statements that create the extensions: those that the migration needs, and all of them for an empty
 * database. An extension stays in the schema that the migrations put it in, and ili2pg looks for it in public.
 */
async function extensionsFor(
  select: Select,
  { tables }: Installed,
  { extensions }: Ili2pgSchema,
): Promise<{ prerequisites: string[]; all: string[] }> {
  const present = await select("SELECT extname, nspname FROM pg_extension JOIN pg_namespace n ON n.oid = extnamespace");
  const homeOf = (name: string): string =>
    quoteName(String(present.find(({ extname }) => extname === name)?.nspname ?? "public"));
  const create = (name: string): string => `CREATE EXTENSION IF NOT EXISTS ${quoteName(name)} SCHEMA ${homeOf(name)}`;
  const homes = [...new Set(extensions.map(homeOf))];
  return {
    // A first version names them all, since the scratch server may have one in its template that the database lacks.
    prerequisites: extensions
      .filter((name) => tables.size === 0 || !present.some(({ extname }) => extname === name))
      .map(create),
    all: [
      ...homes.map((home) => `CREATE SCHEMA IF NOT EXISTS ${home}`),
      ...extensions.map(create),
      `SELECT set_config('search_path', concat_ws(', ', current_setting('search_path'), ${homes.map(literal).join(", ")}), false)`,
    ],
  };
}

function refuseOtherOptions({ rows }: Installed, wanted: Ili2pgSchema): void {
  const [old, next] = [rows.get("t_ili2db_settings"), wantedRows(wanted, "t_ili2db_settings")];
  for (const option of old ? STRUCTURAL : []) {
    const [was, is] = [old, next].map(
      (settings) => settings?.find(({ tag }) => tag === `ch.ehi.ili2db.${option}`)?.setting ?? "not set",
    );
    if (was === is || (option === "defaultSrsCode" && was === "not set")) continue;
    throw new MigrateError(
      "CANNOT_GENERATE",
      `The schema was made with ili2pg's setting ${option} as ${was}, and that setting would now be ${is}. The data would have to move, so nothing was written.\n` +
        "Pass the --metaconfig that the schema was made with.",
    );
  }
}
