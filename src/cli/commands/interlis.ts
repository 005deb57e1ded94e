import { Option } from "commander";
import type { ModelOptions, TranslateItfOptions } from "../../../gis/index.js";
import { MigrateError } from "../../index.js";
import { plural, printable, shortPath } from "../../text/phrases.js";
import { type Action, pickAction } from "../admin-flags.js";
import type { CliCommand } from "../command.js";
import { type Flags, modeldirFlag, offlineFlag } from "../flags.js";
import { interruptible } from "../interrupt.js";
import { harmless, note, print, printJson, printWarning } from "../output.js";

type Gis = typeof import("../../../gis/index.js");
type InterlisOptions = ModelOptions & TranslateItfOptions;

interface InterlisAction extends Action {
  run(gis: Gis, file: string, options: InterlisOptions, json: boolean): Promise<void>;
}

const FLAGS = [
  modeldirFlag,
  offlineFlag,
  new Option("--from <language>", "translate: the file's language, which is de, fr or it"),
  new Option("--to <language>", "translate: the language to write"),
  new Option("--dictionary <file>", "translate: a file with a line German;French;Italian for each name"),
  new Option("--rules <file>", "translate: a file with a line from;to;topic;table;translation for each exception"),
  new Option("--from-model <file>", "translate: the file's INTERLIS 1 model, in place of a dictionary"),
  new Option("--to-model <file>", "translate: the same model in the other language"),
  new Option("-o, --output <file>", "translate: the file to write"),
  new Option("--keep-unknown", "translate: leave a name without a translation as it is"),
];

const ACTIONS: Record<string, InterlisAction> = {
  check: {
    takes: ["modeldir", "offline"],
    async run(gis, file, options, json) {
      const { models, all, notes } = await gis.readModels(file, options);
      const summary = ({ name, version, interlis, source }: (typeof all)[number]) => ({
        name,
        version,
        interlis,
        file: source.file,
      });
      const imports = all
        .slice(1)
        .filter((model) => !models.includes(model))
        .map(summary);
      if (json) return printJson({ models: models.map(summary), imports, notes });
      for (const text of notes) note(`note: ${harmless(text)}`);
      for (const { name, file } of imports) print(harmless(`Imported ${name} from ${file}`));
      const names = models.map(({ name }) => name).join(", ");
      print(printable(`Read ${plural(models.length, "model")} from ${shortPath(file)}${names && `: ${names}`}`));
    },
  },
  diagram: {
    takes: ["modeldir", "offline"],
    async run(gis, file, options, json) {
      const diagram = await gis.modelDiagram(file, options);
      if (json) printJson({ diagram });
      else print(diagram);
    },
  },
  translate: {
    takes: ["from", "to", "dictionary", "rules", "from-model", "to-model", "output", "keep-unknown"],
    async run(gis, file, options, json) {
      const result = await gis.translateItf(file, options);
      if (json) return printJson(result);
      for (const warning of result.warnings) printWarning(warning);
      for (const { kind, name, topic } of result.unknown)
        printWarning(
          `The ${kind} ${topic === undefined ? name : `${topic}.${name}`} has no translation, and keeps its name.`,
        );
      print(printable(`Wrote ${shortPath(result.output)}, with ${plural(result.translated, "name")} translated.`));
    },
  },
};

export const interlisCommand: CliCommand = {
  name: "interlis",
  operands: "<check|diagram|translate> [file]",
  summary: "check or draw a model in INTERLIS, the Swiss geodata language, or translate a transfer file",
  flags: FLAGS,
  async run(flags: Flags & Partial<Omit<InterlisOptions, keyof Flags>>, [verb = "", file]) {
    const action = pickAction(ACTIONS, verb, FLAGS, flags);
    if (!file) throw new MigrateError("USAGE", `interlis ${verb} needs a file, as in: migrate interlis ${verb} FILE`);
    const { modeldir, offline, from, to, dictionary, rules, fromModel, toModel, output = "", keepUnknown } = flags;
    const options = { modeldir, offline, from, to, dictionary, rules, fromModel, toModel, output, keepUnknown };
    const gis = await import("../../../gis/index.js");
    await interruptible(({ signal }) => action.run(gis, file, { ...options, signal }, flags.json ?? false));
    return 0;
  },
};
