const PREFIX = "ch.ehi.ili2db.";

/** ili2pg's switches, each with the tag and the value that record it in `t_ili2db_settings`. */
export const SWITCHES = {
  beautifyEnumDispName: [`${PREFIX}beautifyEnumDispName`, "underscore"],
  coalesceArray: [`${PREFIX}arrayTrafo`, "coalesce"],
  coalesceCatalogueRef: [`${PREFIX}catalogueRefTrafo`, "coalesce"],
  coalesceJson: [`${PREFIX}jsonTrafo`, "coalesce"],
  coalesceMultiLine: [`${PREFIX}multiLineTrafo`, "coalesce"],
  coalesceMultiPoint: [`${PREFIX}multiPointTrafo`, "coalesce"],
  coalesceMultiSurface: [`${PREFIX}multiSurfaceTrafo`, "coalesce"],
  createBasketCol: [`${PREFIX}BasketHandling`, "readWrite"],
  createDatasetCol: [`${PREFIX}createDatasetCols`, "addDatasetCol"],
  createDateTimeChecks: [`${PREFIX}datetimeCheckConstraints`, "create"],
  createEnumColAsItfCode: [`${PREFIX}createEnumColAsItfCode`, "yes"],
  createEnumTxtCol: [`${PREFIX}createEnumCols`, "addTxtCol"],
  createFk: [`${PREFIX}createForeignKey`, "yes"],
  createFkIdx: [`${PREFIX}createForeignKeyIndex`, "yes"],
  createGeomIdx: ["ch.ehi.sqlgen.createGeomIndex", "True"],
  createImportTabs: [`${PREFIX}importTabs`, "simple"],
  createMandatoryChecks: [`${PREFIX}mandatoryCheckConstraints`, "create"],
  createMetaInfo: [`${PREFIX}createMetaInfo`, "True"],
  createNlsTab: [`${PREFIX}createNlsTab`, "True"],
  createNumChecks: [`${PREFIX}numericCheckConstraints`, "create"],
  createStdCols: [`${PREFIX}createStdCols`, "all"],
  createTextChecks: [`${PREFIX}textCheckConstraints`, "create"],
  createTidCol: [`${PREFIX}TidHandling`, "property"],
  createTypeConstraint: [`${PREFIX}createTypeConstraint`, "True"],
  createTypeDiscriminator: [`${PREFIX}typeDiscriminator`, "always"],
  createUnique: [`${PREFIX}uniqueConstraints`, "create"],
  expandLocalised: [`${PREFIX}localisedTrafo`, "expand"],
  expandMultilingual: [`${PREFIX}multilingualTrafo`, "expand"],
  expandStruct: [`${PREFIX}structTrafo`, "expand"],
  multiSrs: [`${PREFIX}useEpsgInNames`, "True"],
  sqlColsAsText: [`${PREFIX}SqlColsAsText`, "enable"],
  sqlEnableNull: [`${PREFIX}SqlNull`, "enable"],
  sqlExtRefCols: [`${PREFIX}SqlExtRefCols`, "enable"],
  strokeArcs: [`${PREFIX}StrokeArcs`, "enable"],
} as const;

export type Switch = keyof typeof SWITCHES;

/** The switches have the names of ili2pg's flags. The other options hold what `t_ili2db_settings` records. */
export interface Ili2pgOptions extends Partial<Record<Switch, boolean | undefined>> {
  /** The PostgreSQL schema. Undefined means the current schema. */
  schema?: string | undefined;
  /** The names of the models to map. The default is the last model of the file. */
  models?: string[] | undefined;
  /** Undefined gives every class a table with only its own attributes. */
  inheritance?: "smart1" | "smart2" | undefined;
  enumTables?: "multiTableWithId" | "multiTable" | "singleTable" | undefined;
  /** "topic" puts the topic's name into a table's name, and "disable" the model's name as well. */
  naming?: "topic" | "disable" | undefined;
  maxNameLength: number;
  /** The languages whose translation of the model gives the names, the preferred one first. */
  nameLang?: string[] | undefined;
  /** The EPSG code of the geometries for which the model names none. */
  defaultSrsCode: number;
  /** EPSG codes by the name of a model. */
  modelSrsCode?: Record<string, number> | undefined;
  idSeqMin?: bigint | undefined;
  idSeqMax?: bigint | undefined;
  /** Meta-attributes by the qualified name of an element. The model's own win over these. */
  metaAttributes?: Map<string, Map<string, string>> | undefined;
  /** The metaconfiguration that gave these options. Model Baker reads its name from the settings. */
  metaConfigFile?: string | undefined;
}

/** The switches that fold structures into columns. ili2pg has them on, and only `noSmartMapping` turns them off. */
export const SMART_MAPPING = [
  "coalesceArray",
  "coalesceCatalogueRef",
  "coalesceJson",
  "coalesceMultiLine",
  "coalesceMultiPoint",
  "coalesceMultiSurface",
  "expandLocalised",
  "expandMultilingual",
  "expandStruct",
] as const satisfies Switch[];

/** What ili2pg does when it is given nothing but Model Baker's reference system. */
export const ILI2PG_DEFAULTS: Ili2pgOptions = {
  ...Object.fromEntries(SMART_MAPPING.map((name) => [name, true])),
  inheritance: "smart1",
  maxNameLength: 60,
  defaultSrsCode: 2056,
};

/** What ili2pg does with the flags that QGIS Model Baker passes by default. */
export const MODEL_BAKER_DEFAULTS: Ili2pgOptions = {
  ...ILI2PG_DEFAULTS,
  enumTables: "multiTableWithId",
  beautifyEnumDispName: true,
  createFk: true,
  createFkIdx: true,
  createGeomIdx: true,
  createMetaInfo: true,
  createNlsTab: true,
  createNumChecks: true,
  createTidCol: true,
  createTypeConstraint: true,
  createUnique: true,
  strokeArcs: true,
};

/** Returns the tags and values of `t_ili2db_settings`, from which ili2pg learns how a schema was made. */
export function settingsOf(options: Ili2pgOptions): [tag: string, setting: string][] {
  const switches = Object.entries(SWITCHES).flatMap(([name, [tag, on]]): [string, string][] => {
    const value = options[name as Switch];
    if (value) return [[tag, on]];
    return value === false && on === "True" && name !== "createGeomIdx" ? [[tag, "False"]] : [];
  });
  const codes = Object.entries(options.modelSrsCode ?? {}).map(([model, code]) => `${model}=${code}`);
  const others = Object.entries({
    sender: "slinky-migrate",
    uuidDefaultValue: "uuid_generate_v4()",
    inheritanceTrafo: options.inheritance,
    createEnumDefs: options.enumTables,
    nameOptimization: options.naming,
    maxSqlNameLength: String(options.maxNameLength),
    nameLanguage: options.nameLang?.join(";"),
    defaultSrsAuthority: "EPSG",
    defaultSrsCode: String(options.defaultSrsCode),
    modelSrsCode: codes.join(";"),
    metaConfigFileName: options.metaConfigFile,
  });
  return [...switches, ...others.flatMap(([tag, value]): [string, string][] => (value ? [[PREFIX + tag, value]] : []))];
}

/** Returns the options with which a schema was made, from the rows of its `t_ili2db_settings`. */
export function optionsFromSettings(settings: ReadonlyMap<string, string | null>): Ili2pgOptions {
  const setting = (tag: string) => settings.get(PREFIX + tag) ?? undefined;
  const choice = <T extends string>(tag: string, ...values: T[]) => values.find((value) => value === setting(tag));
  const switches = Object.entries(SWITCHES).flatMap(([name, [tag, on]]) =>
    settings.get(tag) === on || settings.get(tag) === "False" ? [[name, settings.get(tag) === on]] : [],
  );
  const codes = setting("modelSrsCode")
    ?.split(";")
    .map((pair) => pair.split("="));
  return {
    ...Object.fromEntries(switches),
    inheritance: choice("inheritanceTrafo", "smart1", "smart2"),
    enumTables: choice("createEnumDefs", "multiTableWithId", "multiTable", "singleTable"),
    naming: choice("nameOptimization", "topic", "disable"),
    maxNameLength: Number(setting("maxSqlNameLength") ?? ILI2PG_DEFAULTS.maxNameLength),
    nameLang: setting("nameLanguage")?.split(";"),
    defaultSrsCode: Number(setting("defaultSrsCode") ?? ILI2PG_DEFAULTS.defaultSrsCode),
    modelSrsCode: codes && Object.fromEntries(codes.map(([model, code]) => [model, Number(code)])),
    metaConfigFile: setting("metaConfigFileName"),
  };
}
