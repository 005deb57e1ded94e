import { dirname, join } from "node:path";
import { MigrateError } from "../../errors.js";
import { statOf } from "../../text/find-file.js";
import { shortPath } from "../../text/phrases.js";
import { DATA_SOURCE_FLAG, typeorm } from "../tool-configs/typeorm.js";
import { configFileAt, findNearest } from "./config-file.js";

const CONNECTS_ON_LOAD = /^((export\s+)?(const|let)\s+\w+\s*=\s*)?(await\s+|void\s+)?[\w.]+\s*\.initialize\(/m;

/** What the file of a project's DataSource says. */
export interface DataSourceConfig {
  /** The values of `type` in the file's text. */
  types: string[];
  /** Whether TypeORM gives a transaction to a migration that does not choose for itself. */
  wrapsMigrations: boolean;
  /** Resolves to those of `keys` that the options have. The file may need secrets, so it runs only if its text shows one. */
  options(keys: readonly string[]): Promise<Record<string, unknown>>;
}

/** Finds the DataSource of the migrations in `folder`: the one that a script in package.json names, or a usual file. */
export function findDataSource(folder: string): DataSourceConfig {
  const path = namedByScript(folder) ?? findNearest(typeorm.files, folder);
  if (path === undefined) return { types: [], wrapsMigrations: true, options: async () => ({}) };
  const { code, load } = configFileAt(path);
  return {
    types: [...code.matchAll(/\btype["']?\s*:\s*["'`]([\w-]+)/g)].map(([, type = ""]) => type),
    wrapsMigrations: !/\bmigrationsTransactionMode["']?\s*:\s*["'`]none\b/.test(code),
    async options(keys) {
      const wanted = keys.find((key) => new RegExp(`\\b${key}["']?\\s*[:,}]`).test(code));
      if (!wanted) return {};
      if (CONNECTS_ON_LOAD.test(code)) {
        const problem = `The migration needs the option ${wanted} from ${shortPath(path)}, and loading that file would connect to its database.`;
        throw new MigrateError("BAD_CONFIG", `${problem} Move that file's call of initialize() to another file.`);
      }
      const options = await optionsAmong(await load());
      return Object.fromEntries(Object.entries(options).filter(([key]) => keys.includes(key)));
    },
  };
}

function namedByScript(folder: string): string | undefined {
  const manifest = findNearest(["package.json"], folder);
  if (manifest === undefined) return undefined;
  const paths = [...configFileAt(manifest).code.matchAll(DATA_SOURCE_FLAG)].map(([, it = ""]) =>
    join(dirname(manifest), it),
  );
  return paths.find((path) => statOf(path)?.isFile());
}

/** The file exports a DataSource, a promise of one, or plain options. */
async function optionsAmong(loaded: Record<string, unknown>): Promise<object> {
  const values = await Promise.all([loaded, ...Object.values(loaded)]);
  const candidates = [...values.map((value) => Object(value).options), ...values];
  return candidates.find((it) => typeof Object(it).type === "string") ?? {};
}
