import { mkdirSync } from "node:fs";
import { join } from "node:path";
import type { TemplateAccess, TemplateStore } from "../../../src/engine/templates.js";
import { codeOf, onFiles } from "../../../src/errors.js";
import { folderTemplates } from "../../folder-templates.js";
import { lockFolder } from "./lock.js";
import { loadPGlite } from "./package.js";

/** Keeps the databases of `freshDatabase` in temporary folders. Each release of PGlite has templates of its own. */
export async function templates({ url, signal }: TemplateAccess): Promise<TemplateStore> {
  const store = folderTemplates(`pglite-${loadPGlite().version}`, {
    urlIn: (folder) => ({ ...url, database: join(folder, "data") }),
    async tryLock(path) {
      onFiles(`create ${path}`, () => mkdirSync(path, { recursive: true }));
      return lockFolder(path, { lockTimeoutMs: 0, signal, emit: () => {} }).then(
        (unlock) => async () => unlock(),
        (error: unknown) => (codeOf(error) === "LOCK_TIMEOUT" ? undefined : Promise.reject(error)),
      );
    },
  });
  return { ...store, hasSchemas: true };
}
