import { MigrateError } from "../../../src/errors.js";
import { didYouMean, printable } from "../../../src/text/phrases.js";
import { type Ili2pgOptions, SMART_MAPPING, SWITCHES } from "./options.js";

/** One key of the section `[ch.ehi.ili2db]`. It has the name and the effect of one of ili2pg's flags. */
export interface Flag {
  name: string;
  value: string;
  /** The file that sets the key, for messages. */
  file: string;
}

/** The flags that each choose one value of an option. */
const CHOICES: Record<string, Partial<Ili2pgOptions>> = {
  smart1Inheritance: { inheritance: "smart1" },
  smart2Inheritance: { inheritance: "smart2" },
  createEnumTabsWithId: { enumTables: "multiTableWithId" },
  createEnumTabs: { enumTables: "multiTable" },
  createSingleEnumTab: { enumTables: "singleTable" },
  nameByTopic: { naming: "topic" },
  disableNameOptimization: { naming: "disable" },
};

const VALUES: Record<string, (flag: Flag) => Partial<Ili2pgOptions>> = {
  models: ({ value }) => ({ models: listOf(value) }),
  nameLang: ({ value }) => ({ nameLang: listOf(value) }),
  maxNameLength: (flag) => ({ maxNameLength: Number(whole(flag, 20n, 60n)) }),
  idSeqMin: (flag) => ({ idSeqMin: whole(flag, 0n, 2n ** 63n - 2n) }),
  idSeqMax: (flag) => ({ idSeqMax: whole(flag, 2n, 2n ** 63n - 1n) }),
  defaultSrsCode: (flag) => ({ defaultSrsCode: sridOf(flag) }),
  defaultSrsAuth: (flag) => {
    if (flag.value !== "EPSG") throw invalid(flag, "EPSG");
    return {};
  },
  modelSrsCode: (flag) => {
    const pairs = listOf(flag.value).map((pair) => /^(\w+)=(.*)$/.exec(pair) ?? []);
    if (pairs.some(({ length }) => length === 0)) throw invalid(flag, "a list such as Roads=2056;Rivers=21781");
    return {
      modelSrsCode: Object.fromEntries(pairs.map(([, model, value = ""]) => [model, sridOf({ ...flag, value })])),
    };
  },
};

/** These flags change only how ili2pg imports, validates or exports data. */
const FOR_DATA =
  `ILIGML20 baskets dataset disableAreaValidation disableBoundaryRecoding disableRounding disableValidation
  domains exportCrsModels exportFetchSize exportModels exportTid forceTypeValidation importBatchSize importBid importTid
  skipGeometryErrors skipReferenceErrors topics validConfig`.split(/\s+/);

/** These flags of ili2pg are not supported. Each is refused unless it is turned off. */
const UNSUPPORTED =
  `altSrsModel keepAreaRef oneGeomPerTable postScript preScript skipPolygonBuilding t_id_Name translation
  ver3-translation`.split(/\s+/);

/** Returns `defaults` as the flags change them. `flags` has the winning ones first. Sentences are added to `notes`. */
export function applyFlags(defaults: Ili2pgOptions, flags: Flag[], notes: string[]): Ili2pgOptions {
  const winners = flags.filter(
    (flag) => flags.find(({ name }) => name === flag.name) === flag && flag.value !== "NULL",
  );
  const plain = winners.some((flag) => flag.name === "noSmartMapping" && isOn(flag));
  const unfolded = { inheritance: undefined, ...Object.fromEntries(SMART_MAPPING.map((name) => [name, undefined])) };
  const options: Ili2pgOptions = { ...defaults, ...(plain && unfolded), ...chosen(winners) };
  for (const flag of winners) {
    const { name, file } = flag;
    if (Object.hasOwn(VALUES, name)) Object.assign(options, VALUES[name]?.(flag));
    else if (SMART_MAPPING.some((smart) => smart === name) && !isOn(flag) && !plain) {
      notes.push(`${file}: ${name}=false has no effect, as in ili2pg. Only noSmartMapping=true turns that option off.`);
    } else if (Object.hasOwn(SWITCHES, name)) Object.assign(options, { [name]: isOn(flag) });
    else if (FOR_DATA.includes(name)) notes.push(`${file}: ${name} is ignored, since it does not change the schema.`);
    else if (!Object.hasOwn(CHOICES, name) && name !== "noSmartMapping") refuse(flag);
  }
  if (winners.some((flag) => flag.name === "createEnumTabsWithId" && !isOn(flag)) && !chosen(winners).enumTables) {
    options.enumTables = undefined;
  }
  if ((options.idSeqMin ?? 1n) >= (options.idSeqMax ?? 2n ** 63n)) {
    throw new MigrateError("BAD_CONFIG", "The option idSeqMin must be less than idSeqMax.");
  }
  return options;
}

/** Of two flags that choose for the same option, the one in the nearer file wins. In one file they are an error. */
function chosen(flags: Flag[]): Partial<Ili2pgOptions> {
  const choices = flags.filter((flag) => Object.hasOwn(CHOICES, flag.name) && isOn(flag));
  const optionOf = ({ name }: Flag) => Object.keys(CHOICES[name] ?? {})[0];
  for (const flag of choices) {
    const rival = choices.find(
      (other) => other !== flag && other.file === flag.file && optionOf(other) === optionOf(flag),
    );
    if (rival)
      throw new MigrateError("BAD_CONFIG", `${flag.file}: ${flag.name} and ${rival.name} cannot be used together.`);
  }
  return Object.assign({}, ...choices.toReversed().map(({ name }) => CHOICES[name]));
}

function refuse({ name, value, file }: Flag): void {
  if (!UNSUPPORTED.includes(name)) {
    const known = [SWITCHES, CHOICES, VALUES].flatMap(Object.keys);
    const advice = didYouMean(name, [...known, ...FOR_DATA, "noSmartMapping", "iliMetaAttrs"]);
    throw new MigrateError("BAD_CONFIG", `${file}: ili2pg has no option ${printable(name)}.${advice}`);
  }
  if (/^(false)?$/i.test(value)) return;
  const advice = name.endsWith("Script") ? " Put the script's SQL into a migration of its own." : "";
  throw new MigrateError("UNSUPPORTED", `${file}: the option ${name} is not supported.${advice}`);
}

export function isOn(flag: Flag): boolean {
  if (!/^(true|false)$/i.test(flag.value)) throw invalid(flag, "true or false");
  return flag.value.toLowerCase() === "true";
}

export function listOf(value: string): string[] {
  return value
    .split(";")
    .map((item) => item.trim())
    .filter(Boolean);
}

function sridOf(flag: Flag): number {
  return Number(whole(flag, 1n, 998_999n));
}

function whole(flag: Flag, min: bigint, max: bigint): bigint {
  const number = /^\d+$/.test(flag.value) ? BigInt(flag.value) : undefined;
  if (number !== undefined && number >= min && number <= max) return number;
  throw invalid(flag, `a whole number from ${min} to ${max}`);
}

function invalid({ name, value, file }: Flag, expected: string): MigrateError {
  return new MigrateError("BAD_CONFIG", `${file}: ${name} must be ${expected}, and not "${printable(value)}".`);
}
