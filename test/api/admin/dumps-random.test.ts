import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { dump, restore } from "../../../src/index.js";
import { ALL, available, onEngines } from "../../support/engines.js";
import { failure, project } from "../../support/project.js";
import { randomFrom } from "../../support/random.js";
import { fillAtRandom } from "../../support/random-database.js";
import { sideDatabases, wholeContents } from "../../support/whole-contents.js";

const SEEDS = Array.from({ length: Number(process.env.DUMPS ?? 3) }, (_, seed) => seed);

/** The dump with a fault at a random place that only the engine can find. */
function spoiled(random, engine, bytes: Buffer) {
  if (engine === "sqlite") return Buffer.from(bytes).fill(0xff, 4096 * (1 + random.below(bytes.length / 4096 - 1)));
  const text = bytes.toString("latin1");
  const { index } = random.pick([...text.matchAll(/^--\n-- \w+ /gm)].slice(1));
  return Buffer.from(`${text.slice(0, index)}SELECT nonsense;\n${text.slice(index)}`, "latin1");
}

describe.skipIf(!available.pgDump)("random databases", () => {
  onEngines(ALL, (create, engine) => {
    it.each(SEEDS)("survive a failed restore, and a dump and restore, value for value (%i)", async (seed) => {
      const random = randomFrom(seed);
      const { db: source, options, root, warnings } = await project({}, create);
      const target = await create();
      await fillAtRandom(random, source, seed === 0);
      await fillAtRandom(random, target, seed === 0);
      const [wanted, before] = [await wholeContents(source), await wholeContents(target)];
      expect(before).not.toBe(wanted);
      const [file, bad] = [join(root, "dump"), join(root, "bad")];
      await dump({ ...options, file });

      writeFileSync(bad, spoiled(random, engine, readFileSync(file)));
      const onTarget = { ...options, database: target.url, force: true };
      expect((await failure(restore({ ...onTarget, file: bad }))).message).toMatch(/nonsense|is damaged/);
      expect(await wholeContents(target)).toBe(before);

      if (engine === "postgres" && seed % 2) await dump({ ...options, file, format: "custom", force: true });
      await restore({ ...onTarget, file });
      expect(await wholeContents(target)).toBe(wanted);
      expect(await wholeContents(source)).toBe(wanted);
      expect(warnings()).toEqual([]);
      if (engine === "mysql") expect(await sideDatabases(target)).toEqual([]);
    });
  });
});
