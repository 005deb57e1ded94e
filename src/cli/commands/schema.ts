import { Option } from "commander";
import { type SchemaResult, schema } from "../../index.js";
import { printable, shellWord, shortPath } from "../../text/phrases.js";
import type { CliCommand } from "../command.js";
import { databaseFlags, engineFlag, type Flags, scratchFlag } from "../flags.js";
import { invoke, supervised } from "../invocation.js";
import { parameterFlags } from "../module-flags.js";
import { advising, harmless, isTerminal, print, printJson, withStdoutOnStderr } from "../output.js";

export const schemaCommand: CliCommand = {
  name: "schema",
  operands: "[sources...]",
  summary: "print the schema that the migrations build, as SQL",
  flags: [
    new Option("-o, --output <file>", "write the SQL to this file"),
    new Option(
      "--check",
      "write nothing, and exit 1 if the --output file, or else the config's schema_file, is out of date",
    ),
    ...[engineFlag, scratchFlag, ...parameterFlags, ...databaseFlags],
  ],
  async run(flags: Flags & { output?: string }, sources) {
    const { output, check, engine, scratch } = flags;
    const result = await supervised(await invoke(flags, sources), (options) =>
      withStdoutOnStderr(() => schema({ ...options, output, check, engine, scratch, parameters: flags.parameter })),
    );
    if (flags.json) printJson(result);
    else printResult(result);
    return result.upToDate === false ? 1 : 0;
  },
};

function printResult({ sql, path, upToDate, differences = [] }: SchemaResult): void {
  const name = printable(shortPath(path ?? ""));
  // SQL that goes to a file or to a client has to stay exactly as it is.
  if (path === undefined) print((isTerminal(process.stdout) ? harmless(sql) : sql).trimEnd());
  else if (upToDate === undefined) print(`Wrote the schema to ${name}.`);
  else if (upToDate) print(`${name} is up to date.`);
  else {
    for (const { kind, name: object, left, right } of differences) {
      const how = left === null ? "only in the migrations" : right === null ? "only in the file" : "differs";
      print(`${kind}: ${printable(object)} (${how})`);
    }
    print(differences.length === 0 ? `${name} does not exist.` : `${name} is out of date.`);
    print(advising(`To write the file from the migrations: migrate schema --output ${shellWord(shortPath(path))}`));
    if (differences.length > 0) print("If the file is right, use migrate generate to write the missing migration.");
  }
}
