import { createInterface } from "node:readline";
import { startProgram } from "./cli.js";

/** Imports yoyo once, and then forks for each command. Starting Python and importing yoyo is most of a command's time. */
const FORKER = `
import io, json, os, sys, traceback
import psycopg2, pymysql, sqlite3
from yoyo.scripts.main import main

for line in sys.stdin:
    cwd, *args = json.loads(line)
    if os.fork():
        os.wait()
        continue
    answer, sys.stdout, sys.stderr = sys.stdout, io.StringIO(), io.StringIO()
    try:
        os.chdir(cwd)
        code = main(args) or 0
    except SystemExit as exit:
        code = exit.code or 0
    except BaseException:
        traceback.print_exc()
        code = 1
    print(json.dumps({"code": code, "stdout": sys.stdout.getvalue(), "stderr": sys.stderr.getvalue()}), file=answer, flush=True)
    os._exit(0)
`;

/** Returns a function that runs the real yoyo in a folder, one command at a time, until the test ends. */
export function yoyoRunner() {
  const { child, output } = startProgram("/usr/bin/python3", ["-c", FORKER], "/");
  const answers = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  return async (cwd: string, ...args: string[]): Promise<string> => {
    child.stdin.write(`${JSON.stringify([cwd, ...args, "--batch"])}\n`);
    const { value } = await answers.next();
    const { code, stdout, stderr } = value ? JSON.parse(value) : { ...output, code: "no answer" };
    if (code !== 0) throw new Error(`yoyo ${args.join(" ")} ended with ${code}:\n${stderr}`);
    return stdout;
  };
}
