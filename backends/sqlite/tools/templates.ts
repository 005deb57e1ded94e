import { writeFileSync } from "node:fs";
import { join } from "node:path";
import type { TemplateAccess, TemplateStore } from "../../../src/engine/templates.js";
import type { DatabaseUrl } from "../../../src/engine/url.js";
import { onFiles } from "../../../src/errors.js";
import { folderTemplates } from "../../folder-templates.js";

export async function templates({ url, open }: TemplateAccess): Promise<TemplateStore> {
  // A mode such as memory or ro describes the user's own database, and not a new file.
  const { mode: _, ...parameters } = url.parameters;
  const at = (path: string): DatabaseUrl => ({ ...url, database: path, parameters });
  return folderTemplates("sqlite", {
    urlIn: (folder) => at(join(folder, "test.db")),
    async tryLock(path) {
      // To SQLite an empty file is an empty database.
      onFiles(`create ${path}`, () => writeFileSync(path, "", { flag: "a" }));
      const backend = await open(at(path));
      const release = async (): Promise<void> => {
        await backend.sessionLock?.release();
        await backend.close();
      };
      return (await backend.sessionLock?.tryAcquire()) ? release : void (await backend.close());
    },
  });
}
