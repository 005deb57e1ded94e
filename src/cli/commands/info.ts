import { info, type ModuleInfo } from "../../index.js";
import { printable } from "../../text/phrases.js";
import type { CliCommand } from "../command.js";
import { databaseFlags } from "../flags.js";
import { invoke } from "../invocation.js";
import { advising, harmless, print, printJson, printTable } from "../output.js";
import { paintStatus } from "../statuses.js";

export const infoCommand: CliCommand = {
  name: "info",
  operands: "[sources...]",
  summary: "show the installed version and its parameters (read-only)",
  flags: databaseFlags,
  async run(flags, sources) {
    const result = await info((await invoke(flags, sources)).options);
    if (flags.json) printJson(result);
    else printInfo(result);
    return 0;
  },
};

function printInfo({ module, installed, version, betaTesting, application, parameters, versions }: ModuleInfo): void {
  const state = installed ? `installed${version === null ? "" : `, at version ${version}`}` : "not installed";
  print(`${printable(module ?? "The project")} is ${state}${betaTesting ? ", for beta testing" : ""}.`);
  if (installed && application === "dropped")
    print(
      advising("The application (views, functions and the like) is missing. To create it, run: migrate app recreate"),
    );
  if (versions.length > 0) {
    print("");
    const rows = versions.map((it) => [it.status, it.version, it.appliedAt?.slice(0, 19).replace("T", " ") ?? ""]);
    printTable(["STATUS", "VERSION", "APPLIED (UTC)"], rows, paintStatus(versions));
  }
  if (parameters.length > 0) {
    print("");
    const shown = (value: unknown): string => (value === null ? "" : harmless(JSON.stringify(value)));
    const rows = parameters.map(({ name, value, default: fallback, appOnly, description }) => [
      name,
      shown(value),
      shown(fallback),
      printable([appOnly && "app_only.", description?.trim()].filter(Boolean).join(" ")),
    ]);
    printTable(["PARAMETER", "STORED", "DEFAULT", "NOTE"], rows, (line) => line);
  }
}
