// Shows how time and memory grow with the input: node bench/scale.mjs, after a build.
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const name = (n) => `m${String(n).padStart(6, "0")}`;
const graph = (dependsOf) => (count) =>
  Array.from({ length: count }, (_, n) => [
    name(n),
    `-- depends: ${dependsOf(n, count).map(name).join(" ")}\nSELECT 1;`,
  ]);
const file = (text) => [["a", `CREATE TABLE t (v TEXT);\n${text}`]];
const INSERT = `INSERT INTO t VALUES ('${"it''s; ".repeat(24).padEnd(173)}');\n`;

const CASES = [
  ["migrations in a chain against name order", [1000, 10_000], graph((n, count) => (n + 1 < count ? [n + 1] : []))],
  ["migrations in a star", [1000, 10_000], graph((n, count) => (n ? [] : [...Array(count).keys()].slice(1)))],
  ["migrations with no dependencies", [1000, 10_000], graph(() => [])],
  ["MB of INSERTs in one file", [20, 200], (mb) => file(INSERT.repeat((mb * 1e6) / INSERT.length))],
  ["MB on one line", [2, 20], (mb) => file(`INSERT INTO t VALUES ('${"x;''".repeat(mb * 250_000)}');`)],
];

const RUN = `
  import { apply } from ${JSON.stringify(new URL("../dist/src/index.js", import.meta.url))};
  await apply({ database: "sqlite:///:memory:", sources: ["."] });
  console.log((performance.now() / 1000).toFixed(1), "s |", Math.round(process.resourceUsage().maxRSS / 1000), "MB");`;

console.log("| Input | Time | Peak memory |\n|---|---|---|");
for (const [label, sizes, make] of CASES) {
  for (const size of sizes) {
    const cwd = mkdtempSync(join(tmpdir(), "slinky-bench-"));
    for (const [id, text] of make(size)) writeFileSync(join(cwd, `${id}.sql`), text);
    const figures = execFileSync(process.execPath, ["--input-type=module", "-e", RUN], { cwd, encoding: "utf8" });
    console.log(`| ${size.toLocaleString("en")} ${label} | ${figures.trim()} |`);
    rmSync(cwd, { recursive: true });
  }
}
