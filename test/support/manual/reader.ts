import { chmodSync, symlinkSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import manifest from "../../../package.json" with { type: "json" };
import { cleanUp } from "../clean-up.js";
import { MAIN, startProgram } from "../cli.js";
import type { TestDatabase } from "../engines.js";
import { folderWith, write } from "../files.js";
import { CHECKOUT } from "../installed.js";
import { renewed, withIdsOf } from "./output.js";
import { type ShownOutput, stepsOf, withOutputs } from "./page.js";

/** The real npm and npx are slow to start, and turn to the registry for a command that they do not find. */
const PROGRAMS = {
  npx: `npm_lifecycle_script="'$1'" npm_config_user_agent=npm/11 exec "$@"`,
  npm: 'echo "The examples do not run npm. Put this command in an sh block." >&2; exit 127',
  ...Object.fromEntries(Object.keys(manifest.bin).map((name) => [name, `exec node "${MAIN}" "$@"`])),
};

/** Carries `cd` and `export` over from one command to the next, as a terminal does. */
const PROLOGUE = `exec 2>&1 </dev/null; . "$0"; trap '{ export -p; printf "cd %q\\n" "$PWD"; } >"$0"' EXIT`;

const SERVER_URL = /\b(?:postgres|mysql|mariadb)[\w+]*:\/\/\S*/;

/** An empty project in which the package is installed. The checkout's other packages are found in the folder above. */
function emptyProject() {
  const home = folderWith({ "shell-state": "", "app/package.json": '{ "type": "module" }\n' });
  const [root, bin] = [join(home, "app"), join(home, "app/node_modules/.bin")];
  for (const [name, script] of Object.entries(PROGRAMS)) {
    write(bin, { [name]: `#!/bin/sh\n${script}\n` });
    chmodSync(join(bin, name), 0o755);
  }
  symlinkSync(CHECKOUT, join(root, "node_modules", manifest.name));
  symlinkSync(join(CHECKOUT, "node_modules"), join(home, "node_modules"));
  const path = [bin, dirname(process.execPath), join(home, "node_modules/.bin"), process.env.PATH].join(delimiter);
  return { home, root, path };
}

/** A page may make more databases, with names such as `${DATABASE_URL}_copy`. */
async function dropNamesakes(db: TestDatabase) {
  const list = db.engine === "postgres" ? "SELECT datname FROM pg_database" : "SHOW DATABASES";
  for (const name of (await db.column(list)).map(String)) {
    if (name.startsWith(db.name) && name !== db.name) await db.query(`DROP DATABASE ${name}`);
  }
}

/** Puts the names that a reader might have in place of the test's own folder, server and database. */
function asOnReadersMachine(output: string, home: string, db?: TestDatabase) {
  const text = output.replaceAll(home, "/home/you");
  if (!db) return text;
  const { host, port } = new URL(db.url);
  const usualPort = db.engine === "postgres" ? "5432" : "3306";
  return text
    .replaceAll(host, `localhost:${usualPort}`)
    .replace(new RegExp(`\\b${port}\\b`, "g"), usualPort)
    .replaceAll(db.name, "app");
}

/** A command reports its progress when it is slow, which depends on the machine. */
function linesOf(output: string) {
  const lines = output.trimEnd().split("\n");
  return output.trim() ? lines.map((line) => line.trimEnd()).filter((line) => !/\d s so far/.test(line)) : [];
}

/**
 * Follows a page's examples as its reader would, and resolves to the page with the outputs that the commands printed.
 * Rejects if a command has another exit code than the page says.
 */
export async function follow(page: string, db?: TestDatabase) {
  const { home, root, path } = emptyProject();
  if (db) cleanUp(() => dropNamesakes(db));
  const env = { PATH: path, NODE_PATH: "", NO_COLOR: "1", ...(db && { DATABASE_URL: db.url }) };
  const outputs: ShownOutput[] = [];
  let printed = "";
  for (const step of stepsOf(page)) {
    const text = withIdsOf(printed, step.text);
    const url = SERVER_URL.exec(text)?.[0];
    if (url) throw new Error(`Line ${step.line}: ${url} is not the test's own server. Use DATABASE_URL.`);
    if (step.kind === "file") {
      write(root, { [withIdsOf(printed, step.path)]: text });
      continue;
    }
    const args = ["-c", `${PROLOGUE}\n${text}`, join(home, "shell-state")];
    const { code, stdout } = await startProgram("bash", args, root, env).ended;
    if (code !== step.exitCode) {
      throw new Error(`Line ${step.line}: the exit code is ${code}, not ${step.exitCode}.\n$ ${text}\n${stdout}`);
    }
    printed += stdout;
    const lines = linesOf(withIdsOf(page, asOnReadersMachine(stdout, home, db)));
    if (step.shown) outputs.push({ ...step.shown, lines: renewed(step.shown.lines, lines) });
  }
  return withOutputs(page, outputs);
}
