import { resolve } from "node:path";
import type { Environment } from "../engine/url.js";
import { MigrateError } from "../errors.js";
import type { Emit } from "../events.js";
import { filesUpward, statOf } from "../text/find-file.js";
import type { ConfigFile } from "./config-file.js";
import { readDotenv } from "./dotenv.js";
import { readPyproject } from "./pyproject.js";
import { readYoyoIni } from "./yoyo-ini.js";

/**
 * Reads the config file, if one is `wanted`. The variables of the files that its setting `env_file` lists go under the
 * `environment`. Such a file may be missing, since it is usually not committed.
 */
export async function readConfigAndEnvFile(
  wanted: string | boolean,
  cwd: string,
  environment: Environment,
  emit: Emit,
): Promise<{ file: ConfigFile | undefined; environment: Environment }> {
  const file = wanted ? await readConfigFile(wanted, cwd, environment, emit) : undefined;
  const { paths = [], folder = cwd } = file?.paths?.("env_file") ?? {};
  const present = paths.map((path) => resolve(folder, path)).filter((path) => statOf(path));
  if (!file || present.length === 0) return { file, environment };
  const extended: Environment = Object.assign({}, ...(await Promise.all(present.map(readDotenv))), environment);
  return { file: await readConfigFile(file.path, cwd, extended, emit), environment: extended };
}

/** Reads the config file at the path that is `wanted` or, for true, the nearest one, in any of its formats. */
export async function readConfigFile(
  wanted: string | true,
  cwd: string,
  environment: Environment,
  emit: Emit,
): Promise<ConfigFile | undefined> {
  async function read(path: string): Promise<ConfigFile | undefined> {
    if (/\.ya?ml$/.test(path)) return (await import("./pum-yaml.js")).readPumYaml(path, emit);
    return path.endsWith(".toml") ? readPyproject(path, environment) : readYoyoIni(path, environment, cwd);
  }
  if (wanted === true) {
    for (const path of filesUpward(cwd, ["yoyo.ini", "pyproject.toml", ".pum.yaml"])) {
      const file = await read(path);
      if (file) return file;
    }
    return undefined;
  }
  const path = resolve(cwd, wanted);
  const file = statOf(path) && (await read(path));
  if (file) return file;
  throw new MigrateError(
    "BAD_CONFIG",
    `The config file ${wanted} ${statOf(path) ? "has no [tool.pogo]" : "does not exist"}.`,
  );
}
