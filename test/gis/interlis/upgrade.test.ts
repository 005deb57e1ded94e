import { execFileSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { generateFromModel } from "../../../gis/index.js";
import { apply, rollback } from "../../../src/index.js";
import { available, createDatabase, type TestDatabase } from "../../support/engines.js";
import { write } from "../../support/files.js";
import { failure, project } from "../../support/project.js";

const model = (name: string, states: string, body: string) => `INTERLIS 2.3;
MODEL ${name} (en) AT "mailto:a@example.org" VERSION "1" =
  DOMAIN
    Point = COORD 2460000.000 .. 2870000.000, 1045000.000 .. 1310000.000;
    State = (${states});
  TOPIC Network =
    ${body}
  END Network;
END ${name}.
`;
const road = (attributes: string) => `CLASS Road = ${attributes} Condition : MANDATORY State; Place : Point; END Road;`;
const FIRST = model("Roads_20240101", "planned, open, closed", road("Label : MANDATORY TEXT*20; Lanes : 1 .. 4;"));
const SECOND = model(
  "Roads_20250601",
  "proposed, planned, in_use, closed",
  `${road("Title : MANDATORY TEXT*40; Lanes : 1 .. 8;")} CLASS Bridge EXTENDS Road = Span : 0.0 .. 999.9; END Bridge;`,
);
const RENAMES = { "road.label": "title", "astate.open": "in_use" };

async function roads(settings = "") {
  const p = await project({}, createDatabase.postgres, settings);
  write(p.root, { "first.ili": FIRST, "second.ili": SECOND });
  return { ...p, to: (to: string, more = {}) => generateFromModel({ ...p.options, to, ...more }) };
}

/** What pg_dump says of the model's schema and its metadata, without the order of columns and rows, ids and times. */
function dumped({ url }: TestDatabase) {
  const flags = [
    "--no-owner",
    "--column-inserts",
    "--exclude-table=_*",
    "--exclude-table=yoyo*",
    "--exclude-table-data=road",
  ];
  return execFileSync(available.pgDump, [...flags, "--exclude-table-data=*basket", url], { encoding: "utf8" })
    .replace(/'\d{4}-\d\d-\d\d [\d:.]+'|(?<=VALUES \()\d+|^.*setval.*|^\\.*|^--.*|,$/gm, "")
    .split("\n")
    .filter(Boolean)
    .sort();
}

describe.skipIf(!available.postgis)("generateFromModel", () => {
  test("a later model upgrades the schema, keeps the meaning of rows, and equals a fresh one", async () => {
    const [p, fresh] = [await roads(), await roads()];
    await p.to("first.ili");
    p.write({ "z.view.sql": "CREATE VIEW labels AS SELECT label AS shown FROM road;" });
    await apply(p.options);
    // Each database has ids of its own, as one that ili2pg made has.
    await p.db.query("UPDATE astate SET t_id = 1000 - t_id");
    await p.db.query("INSERT INTO road (label, acondition) SELECT ilicode, t_id FROM astate");
    await p.db.query(
      "INSERT INTO t_ili2db_basket (t_id, topic, attachmentkey) VALUES (1, 'Roads_20240101.Network', 'a')",
    );
    const before = dumped(p.db);

    const { code, message } = await failure(p.to("second.ili", { renames: { "road.label": "title" } }));
    expect([code, message]).toEqual([
      "NOT_CONFIRMED",
      expect.stringContaining("The value open is removed from the enumeration astate"),
    ]);
    expect(await p.to("second.ili", { renames: RENAMES })).toMatchObject({ losses: [], cautions: [] });
    await apply(p.options);
    const meanings =
      "SELECT concat_ws(' ', title, ilicode, t_type) FROM road JOIN astate ON astate.t_id = acondition ORDER BY 1";
    expect(await p.db.column(meanings)).toEqual(["closed closed road", "open in_use road", "planned planned road"]);
    expect(await p.db.column("SELECT topic FROM t_ili2db_basket")).toEqual(["Roads_20250601.Network"]);

    await fresh.to("second.ili");
    await apply(fresh.options);
    await fresh.db.query("CREATE VIEW labels AS SELECT title AS shown FROM road");
    expect(dumped(p.db)).toEqual(dumped(fresh.db));
    expect((await p.to("second.ili")).migrations).toEqual([]);
    await rollback(p.options);
    expect(dumped(p.db)).toEqual(before);
    expect(await p.db.column("SELECT shown FROM labels ORDER BY 1")).toEqual(["closed", "open", "planned"]);
  });

  test("the command builds a model in a schema of its own, and the rollback leaves the extension", async () => {
    const p = await roads();
    const { code, stderr } = await p.cli("generate", "-m", "Roads", "--to", "first.ili", "--dbschema", "roads");
    expect([code, stderr]).toEqual([0, ""]);
    await apply(p.options);
    expect(await p.db.column("SELECT ilicode FROM roads.astate ORDER BY itfcode")).toEqual([
      "planned",
      "open",
      "closed",
    ]);
    await rollback(p.options);
    expect(await p.db.column("SELECT nspname FROM pg_namespace WHERE nspname = 'roads'")).toEqual([]);
    expect(await p.db.tables()).toEqual(["spatial_ref_sys"]);
  });

  test("another kind of inheritance, and ili2pg's tables without their rows, are refused", async () => {
    const p = await roads();
    const settings =
      "CREATE TABLE t_ili2db_settings (tag text, setting text); INSERT INTO t_ili2db_settings VALUES ('ch.ehi.ili2db.inheritanceTrafo', 'smart2');";
    p.write({ "a.sql": settings });
    write(p.root, { "smart1.ini": "[ch.ehi.ili2db]\nsmart1Inheritance = true\n" });
    expect((await failure(p.to("first.ili", { metaconfig: "smart1.ini" }))).message).toContain(
      "inheritanceTrafo as smart2",
    );
    p.write({ "a.sql": "CREATE TABLE t_ili2db_model (modelname text);" });
    expect((await failure(p.to("first.ili"))).message).toContain("not the rows that describe the model");
    expect(readdirSync(p.source).sort()).toEqual([".keep", "a.sql"]);
  });
});

test("a model needs PostgreSQL", async () => {
  const p = await project({});
  write(p.root, { "first.ili": FIRST });
  const { message } = await failure(generateFromModel({ ...p.options, to: "first.ili" }));
  expect(message).toContain("first.ili needs PostgreSQL, and the project is for SQLite.");
});
