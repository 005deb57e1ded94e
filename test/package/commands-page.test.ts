import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { commonFlags } from "../../src/cli/flags.js";
import { COMMANDS } from "../../src/cli/program.js";

const PAGE = readFileSync(new URL("../../docs/reference/commands.md", import.meta.url), "utf8");

/** The text under a heading, up to the next heading of the same or a higher level. */
function section(level: string, title: string) {
  const [, rest = ""] = PAGE.split(`\n${level} ${title}\n`);
  return rest.split(new RegExp(`^#{1,${level.length}} `, "m"))[0];
}

const flagsIn = (text: string) => new Set(text.match(/--[\w-]+/g));

test("the page of commands has a section for every command", () => {
  expect(COMMANDS.map(({ name }) => name).filter((name) => section("###", name) === "")).toEqual([]);
});

test("the page of commands names every flag of the help, under its command or among the shared flags", () => {
  const shared = flagsIn(section("##", "Shared flags"));
  const missing = COMMANDS.flatMap(({ name, flags }) => {
    const own = flagsIn(section("###", name));
    return [...flags, ...commonFlags]
      .filter(({ long, hidden }) => long && !hidden && !own.has(long) && !shared.has(long))
      .map(({ long }) => `${name} ${long}`);
  });
  expect(missing).toEqual([]);
});
