import { execFileSync } from "node:child_process";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { info, install, rollback } from "../../src/index.js";
import { run } from "../support/cli.js";
import { available, createDatabase } from "../support/engines.js";
import { folderWith } from "../support/files.js";
import { CHECKOUT } from "../support/installed.js";

const dump = (url: string) =>
  execFileSync(available.pgDump, ["-s", url], { encoding: "utf8" }).replace(/^\\(un)?restrict .*/gm, "");

test.skipIf(!available.postgis || !available.pgDump)(
  "the example moves to LV95, and then equals a fresh install",
  async () => {
    // The copy has no node_modules.
    const cwd = folderWith({});
    cpSync(join(CHECKOUT, "examples/hydrants"), cwd, { recursive: true });
    const [old, fresh] = [await createDatabase.postgres(), await createDatabase.postgres()];
    const options = { cwd, database: old.url, config: true };
    await Promise.all([
      install({ ...options, maxVersion: "1.0.0", parameters: { SRID: 21781 }, demoData: "town" }),
      install({ ...options, database: fresh.url }),
    ]);
    const before = dump(old.url);

    expect(await run(["upgrade", "-d", old.url], cwd)).toMatchObject({ code: 0 });
    expect(dump(old.url)).toBe(dump(fresh.url));
    expect((await info(options)).parameters).toMatchObject([{ name: "SRID", value: 2056 }]);
    expect(await old.column("SELECT ST_AsEWKT(geom, 3) FROM hydrants_app.fittings")).toEqual([
      "SRID=2056;POINT(2600000.083 1200000.066 540)",
    ]);
    await old.query(`INSERT INTO hydrants_app.fittings (fitting_type, geom, valve_is_open)
    VALUES ('valve', 'SRID=2056;POINT Z(2600100 1200100 541)', true)`);
    expect(await old.column("SELECT is_open FROM hydrants_data.valve")).toEqual([true]);

    await rollback({ ...options, count: 1 });
    expect(dump(old.url)).toBe(before);
    expect((await info(options)).parameters).toMatchObject([{ name: "SRID", value: 21781 }]);
  },
);
