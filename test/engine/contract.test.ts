import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { contractCases } from "../../src/api/testing/index.js";
import { ALL, available, createDatabase, onEngines, type TestDatabase } from "../support/engines.js";
import { Servers } from "../support/servers.js";

function fulfilsContract(create: () => Promise<TestDatabase>) {
  for (const { name, run } of contractCases) test(name, async () => run((await create()).url));
}

async function majorVersion(db: TestDatabase) {
  const [number] = await db.column("SHOW server_version_num");
  return Math.floor(Number(number) / 10_000);
}

onEngines(ALL, fulfilsContract);

onEngines(["postgres"], (create) => {
  // The docs name the releases that CI tries. A developer may have any other.
  test.runIf(process.env.CI === "true")("in CI, the server is PostgreSQL 15", async () =>
    expect(await majorVersion(await create())).toBe(15),
  );
});

describe.skipIf(!available.runtimes.initdb18)("PostgreSQL 18", () => {
  let port: number;
  beforeAll(async () => {
    const root = mkdtempSync(join(tmpdir(), "slinky-servers-"));
    const servers = new Servers(root);
    ({ port } = await servers.postgres(available.runtimes.initdb18));
    return () => servers.stop().finally(() => rmSync(root, { recursive: true, force: true }));
  });
  const create = () => createDatabase.postgres(port);

  test("the server is PostgreSQL 18", async () => expect(await majorVersion(await create())).toBe(18));
  fulfilsContract(create);
});
