import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { parseUrl, parseUrlFrom } from "../../../src/config/database-url.js";
import { redact } from "../../../src/text/redact.js";
import { run } from "../../support/cli.js";
import { available, onEngines } from "../../support/engines.js";
import { folderWith } from "../../support/files.js";
import { project, tableMigration } from "../../support/project.js";
import { PASSWORD } from "../../support/servers.js";

function resolved(text: string, services: string | Buffer, more = {}) {
  const folder = folderWith({ own: services, "pg_service.conf": "[shop]\ndbname=second\n[system]\ndbname=shared\n" });
  return parseUrlFrom(folder, text, { PGSERVICEFILE: join(folder, "own"), PGSYSCONFDIR: folder, ...more });
}

describe("a keyword string", () => {
  it("is read as libpq reads it", () => {
    expect(
      parseUrl(String.raw`host=a,b port = 1 dbname='my shop' user=o\'neil password='x\\y\' z' sslmode=require`),
    ).toEqual({
      scheme: "postgresql",
      hosts: [
        { host: "a", port: 1 },
        { host: "b", port: 1 },
      ],
      database: "my shop",
      user: "o'neil",
      password: String.raw`x\y' z`,
      parameters: { sslmode: "require" },
    });
  });

  it.each(["host=h password=a CANARY", "host=h password='CANARY", "host=h password=a CANARY=b"])(
    "is refused without being quoted: %s",
    (text) => expect(() => parseUrl(text)).toThrow(/^(?!.*CANARY).*single quotes/),
  );

  it.each(["a&CANARY", String.raw`a\ CANARY`, "a'CANARY", "'a CANARY'", " CANARY", String.raw`'a\' CANARY'`])(
    "has its password hidden in a message: %s",
    (password) => {
      const hidden = redact(`unknown command 'host=h password =${password} dbname=d'`);
      expect(hidden).not.toContain("CANARY");
      expect(hidden).toContain(" dbname=d'");
    },
  );

  it("is not mistaken for a column named password", () => {
    expect(redact("UPDATE users SET password = hashed")).toBe("UPDATE users SET password = hashed");
  });
});

describe("a service", () => {
  const SHOP = "# ours\n[broken]\n???\n[shop]\nhost=db\nport=6000\ndbname=shop\npassword=a#b c\nsslmode=require\n";

  it.each(["shop", "service=shop", "postgresql://?service=shop"])("is named by %s", (text) => {
    expect(resolved(text, SHOP)).toMatchObject({
      hosts: [{ host: "db", port: 6000 }],
      database: "shop",
      password: "a#b c",
      parameters: { sslmode: "require" },
    });
  });

  it.each(["a;b #c", '"quoted"', "'quoted'", "true", "null", String.raw`a\#\\b`, "a=b.c%41", "a\u2028b", "[]"])(
    "keeps the password %j whole",
    (password) => expect(resolved("a.b", `[a.b] note\npassword=${password}\n`).password).toBe(password),
  );

  it("takes the first of two values, and the first of two services", () => {
    const url = resolved("shop", "[shop]\ndbname=one\n # dbname=no\ndbname=two\n[shop]\nhost=elsewhere\n");
    expect(url).toMatchObject({ database: "one", hosts: [] });
  });

  it("reads the same from UTF-16 with CRLF", () => {
    const saved = Buffer.from(`\ufeff${SHOP.replaceAll("\n", "\r\n")}`, "utf16le");
    expect(resolved("shop", saved)).toEqual(resolved("shop", SHOP));
  });

  it("gives only what the URL leaves out", () => {
    expect(
      resolved("postgresql://other/test?sslmode=disable", `${SHOP}hostaddr=127.0.0.9`, { PGSERVICE: "shop" }),
    ).toEqual({
      ...{ scheme: "postgresql", hosts: [{ host: "other", port: 6000 }], database: "test", password: "a#b c" },
      parameters: { sslmode: "disable" },
    });
  });

  it("is looked for in the system's file after the user's", () => {
    expect(resolved("system", SHOP).database).toBe("shared");
  });

  it("is an error that names the file when it is missing or faulty", () => {
    expect(() => resolved("shpo", SHOP)).toThrow(/no service "shpo" in .*own or .*Did you mean "shop"/);
    expect(() => resolved("broken", SHOP)).toThrow(/own:3: expected keyword=value/);
    expect(() => resolved("a", "[a]\nhost=h\npassword")).toThrow(/own:3: expected keyword=value/);
    expect(() => resolved("a", "[a]\n\nhots=h")).toThrow(/own:3: the keyword hots/);
  });
});

onEngines(["postgres"], (create) => {
  it("reaches one database by keywords, by a service in the home folder and by PGSERVICE", async () => {
    const { db, source } = await project(
      { ...tableMigration("a"), ...tableMigration("b"), ...tableMigration("c") },
      create,
    );
    const pairs = [
      "host=127.0.0.1",
      `port=${available.postgres?.port}`,
      "user=postgres",
      `password=${PASSWORD}`,
      `dbname=${db.name}`,
    ];
    const HOME = folderWith({ ".pg_service.conf": ["[town]", ...pairs].join("\n") });
    const results = [
      await run(["apply", "-vv", "--migration", "a", "-d", pairs.join(" "), source], HOME),
      await run(["apply", "-vv", "--migration", "b", "-d", "town", source], HOME, { HOME }),
      await run(["apply", "-vv", source], HOME, { HOME, PGSERVICE: "town" }),
    ];
    expect(results.map(({ stdout }) => stdout.match(/Applied \w\b/g))).toEqual([
      ["Applied a"],
      ["Applied b"],
      ["Applied c"],
    ]);
    expect(JSON.stringify(results)).not.toContain(PASSWORD);
    expect(await db.applied()).toEqual(["a", "b", "c"]);
  });
});
