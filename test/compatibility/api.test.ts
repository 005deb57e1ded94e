import type { Option } from "commander";
import { expect, test } from "vitest";
import manifest from "../../package.json" with { type: "json" };
import { commonFlags } from "../../src/cli/flags.js";
import { COMMANDS } from "../../src/cli/program.js";
import { describeExports } from "../support/declarations.js";

const HINT = "The public API has changed. If that is meant, and breaks no caller, run: npm run snapshot";

test("the exports, their types and the error codes are those of the snapshot", async () => {
  const entries = {
    "slinky-migrate": manifest.exports["."].types,
    "slinky-migrate/testing": manifest.exports["./testing"].types,
    "slinky-migrate/gis": manifest.exports["./gis"].types,
  };
  await expect(describeExports(entries)).toMatchFileSnapshot("library.txt", HINT);
});

test("the commands and their flags are those of the snapshot", async () => {
  const describeFlag = ({ flags, argChoices, mandatory }: Option) =>
    [flags, argChoices?.join("|"), mandatory && "(required)"].filter(Boolean).join(" ");
  const section = (title: string, flags: Option[]) => [title.trim(), ...flags.map(describeFlag).sort()].join("\n  ");
  const commands = COMMANDS.map(({ name, operands, flags }) => section(`${name} ${operands}`, flags)).sort();
  const text = [section("Every command", commonFlags), ...commands].join("\n\n");
  await expect(`${text}\n`).toMatchFileSnapshot("commands.txt", HINT);
});
