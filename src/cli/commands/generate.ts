import { InvalidArgumentError, Option } from "commander";
import type { GenerateFromModelOptions } from "../../../gis/index.js";
import { type GenerateOptions, type GenerateResult, generate, MigrateError } from "../../index.js";
import { printable, shortPath } from "../../text/phrases.js";
import type { CliCommand } from "../command.js";
import {
  databaseFlags,
  engineFlag,
  type Flags,
  modeldirFlag,
  offlineFlag,
  repeatedFlag,
  scratchFlag,
} from "../flags.js";
import { type Invocation, invoke, supervised } from "../invocation.js";
import { parameterFlags } from "../module-flags.js";
import { harmless, note, print, printJson, printWarning, show, withStdoutOnStderr } from "../output.js";

type GenerateFlags = Flags &
  Pick<GenerateFromModelOptions, "allowDestructive" | "online" | "modeldir" | "offline" | "metaconfig" | "dbschema"> & {
    to?: string;
    rename?: Record<string, string>;
  };

type Result = GenerateResult & { notes?: string[] };

export const generateCommand: CliCommand = {
  name: "generate",
  operands: "[sources...]",
  summary: "write and test a migration that produces a target schema, given as SQL files or a database",
  flags: [
    new Option("-m, --message <text>", "a description, used in the file's name and first comment"),
    new Option(
      "--to <target>",
      "the target schema: a SQL file, a folder of SQL files, a database URL or an INTERLIS model (default: " +
        "the config's schema_file)",
    ),
    new Option(
      "--rename <old=new>",
      "rename a table, column or enum value, keeping its data; may be repeated",
    ).argParser(addRename),
    new Option("--allow-destructive", "allow dropping tables and columns, and narrowing types"),
    new Option("--online", "PostgreSQL: prefer statements that do not block reads and writes"),
    new Option("--privileges", "PostgreSQL: also copy the target's owners and grants"),
    new Option("--no-privileges", "leave owners and grants as they are"),
    repeatedFlag("-N, --exclude-schema <name>", "leave this schema alone"),
    ...[modeldirFlag, offlineFlag],
    new Option("--metaconfig <file>", "INTERLIS: a metaconfiguration with ili2pg's options"),
    new Option("--dbschema <name>", "INTERLIS: the schema for the model's tables"),
    new Option("--dry-run", "test and print the migration, and write no file"),
    ...[engineFlag, scratchFlag, ...parameterFlags, ...databaseFlags],
  ],
  async run(flags: GenerateFlags, sources) {
    const invocation = await invoke(flags, sources);
    const { to, message, allowDestructive, online, privileges, dryRun, engine, scratch } = flags;
    const work = (): Promise<GenerateResult> =>
      supervised(invocation, (options) =>
        generateFor(flags, {
          ...options,
          ...{ to, message, allowDestructive, online, privileges, dryRun, engine, scratch },
          ...{ renames: flags.rename, excludeSchemas: flags.excludeSchema, parameters: flags.parameter },
          ...(invocation.interactive && questions(invocation)),
        }),
      );
    if (flags.json) printJson(await withStdoutOnStderr(work));
    else printResult(await work(), dryRun);
    return 0;
  },
};

/** Calls the function for the kind of target. Only an INTERLIS model loads the code for GIS. */
async function generateFor(flags: GenerateFlags, options: GenerateOptions): Promise<Result> {
  const { to = "", modeldir, offline, metaconfig, dbschema } = flags;
  const forModel = { modeldir, offline, metaconfig, dbschema };
  if (!/\.ili$/i.test(to)) {
    const [stray] = Object.entries(forModel).find(([, value]) => value !== undefined) ?? [];
    if (stray)
      throw new MigrateError("USAGE", `--${stray} is for an INTERLIS model, which is given as --to MODEL.ili.`);
    return generate(options);
  }
  const { generateFromModel } = await import("../../../gis/index.js");
  return generateFromModel({ ...options, ...forModel, to });
}

function addRename(value: string, renames: Record<string, string> = {}): Record<string, string> {
  const [, old, next] = /^([^=]+)=(.+)$/s.exec(value) ?? [];
  if (!old || !next)
    throw new InvalidArgumentError("It must be OLD=NEW, such as users=people or users.name=full_name.");
  if (Object.hasOwn(renames, old.trim())) throw new InvalidArgumentError(`${old} has been given a new name already.`);
  return { ...renames, [old.trim()]: next.trim() };
}

function questions({ reporter }: Invocation): Pick<GenerateOptions, "chooseRename" | "confirm"> {
  return {
    async chooseRename({ kind, name, candidates }) {
      reporter.stop();
      const { pickOne } = await import("../prompts.js");
      const choices = candidates.map((it) => [it, `Rename it to ${it}, and keep its data`] as const);
      const question = `The target has no ${kind} ${printable(name)}. What should the migration do with it?`;
      return (await pickOne(question, [...choices, ["", "Drop it, with its data"]])) || undefined;
    },
    async confirm(losses) {
      reporter.stop();
      for (const loss of losses) show(harmless(loss));
      return (await import("../prompts.js")).askYesOrNo("Write a migration that loses this data?");
    },
  };
}

function printResult({ migrations, losses, cautions, notes = [] }: Result, dryRun = false): void {
  for (const text of notes) note(`note: ${harmless(text)}`);
  if (migrations.length === 0) {
    print("The migrations already build the target schema, so nothing was written.");
    return;
  }
  for (const message of [...losses, ...cautions]) printWarning(message);
  for (const { path, text, rollbackPath, rollbackText } of migrations) {
    for (const [file, content] of [
      [path, text],
      [rollbackPath, rollbackText],
    ]) {
      if (file === undefined) continue;
      const name = printable(shortPath(file));
      print(dryRun ? `-- Would create ${name}\n${harmless(content ?? "")}` : `Created ${name}`);
    }
  }
  print(
    `${dryRun ? "-- " : ""}Tested on a scratch database: applying gives the target schema, ` +
      "and rolling back restores the previous one.",
  );
}
