import { MigrateError, messageOf } from "../errors.js";
import type { Content, Migration } from "../migration.js";
import { readText } from "../text/decode.js";
import { shortPath } from "../text/phrases.js";
import { evaluate } from "./code/loader.js";
import { readPython } from "./code/python.js";
import { readModule } from "./code/read-module.js";
import type { Entry } from "./layouts/listing.js";
import { readSql } from "./sql/read-sql.js";

interface Reading extends Pick<Entry, "amend" | "adaptExports"> {
  /** Texts, by path, that stand in for what is on disk. */
  drafts?: ReadonlyMap<string, string | null>;
}

/** Makes a migration of a file, which is read and parsed only when it is first needed. */
export function migrationFile(
  listed: Omit<Migration, "text" | "load"> & Required<Pick<Migration, "files">>,
  { drafts, amend, adaptExports }: Reading = {},
): Migration {
  const { id, format, name } = listed;
  const { path, rollbackPath } = listed.files;
  const textAt = (at: string): string => drafts?.get(at) ?? readText(at, "migration");
  let cachedText: string | undefined;
  let content: Promise<Content> | undefined;
  const text = (): string => (cachedText ??= textAt(path));

  async function read(): Promise<Content> {
    const file = { name, text: text() };
    if (format === "py") return readPython(file, path);
    if (format === "sql") {
      return readSql(file, () =>
        rollbackPath ? { name: shortPath(rollbackPath), text: textAt(rollbackPath) } : undefined,
      );
    }
    const exported = await evaluate(path, file.text).catch((cause: unknown) => {
      throw new MigrateError("BAD_MIGRATION", `${name} cannot be loaded: ${messageOf(cause)}`, {
        cause,
        migration: id,
      });
    });
    return readModule(name, adaptExports ? await adaptExports(exported) : exported);
  }

  return { ...listed, text, load: () => (content ??= amend ? read().then(amend) : read()) };
}
