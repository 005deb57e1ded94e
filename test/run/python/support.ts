import { available, createDatabase } from "../../support/engines.js";
import type { Files } from "../../support/files.js";
import { project } from "../../support/project.js";

export const python = available.postgres && available.python;

/** A project on PostgreSQL whose config names the interpreter. */
export async function pythonProject(files: Files, settings = "") {
  const made = await project(files, createDatabase.postgres, `python = ${python}\n${settings}`);
  const printed = () => made.events.flatMap((event) => (event.type === "output" ? [event.text] : []));
  return { ...made, printed };
}

const indented = (code: string) => code.replace(/^/gm, "    ");

/** A migration of yoyo's with one function, in which `run(sql)` runs a statement. The code begins on line 3. */
export function yoyoFunction(code: string) {
  return `def forward(conn):\n    run = conn.cursor().execute\n${indented(code)}\nstep(forward)\n`;
}

/** A migration of pogo's. The code begins on line 3. */
export function pogoFunction(code: string) {
  return `__depends__ = []\nasync def apply(db):\n${indented(code)}\nasync def rollback(db):\n    pass\n`;
}
