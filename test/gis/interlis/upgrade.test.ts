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
    expect(await p.to("second.ili", { renames: RENAMES })).toMatchObject({
      losses: [],
      cautions: [],
    });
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

  test("rows keep their class, their values and their basket when names and types change around them", async () => {
    const p = await roads();
    const classes = (road: string, bridge: string, attributes: string) =>
      `CLASS ${road} = ${attributes} END ${road}; CLASS ${bridge} EXTENDS ${road} = END ${bridge};`;
    const panel = "CLASS Panel = Caption : TEXT*9; END Panel;";
    const first = classes(
      "Road",
      "Bridge",
      "Surface : (tar, sand); Grade : MANDATORY TEXT*9; Side : (near, far); Stufe : (open, closed);",
    );
    const second = classes(
      "Street",
      "Viaduct",
      "Cover : (sand, tar); Grade : MANDATORY (minor, major); Side : TEXT*9; Stufe : State;",
    );
    const later = model("Roads_2", "planned, closed, open", `${second} END Ways; TOPIC Panels = ${panel}`);
    // A new class takes the table's name from Panels.Panel, since it comes first.
    const rival = "TOPIC Early = CLASS Panel = END Panel; END Early; TOPIC Ways";
    write(p.root, {
      "first.ili": model("Roads_1", "planned, open, closed", `${first} END Network; TOPIC Panels = ${panel}`).replace(
        /Network;\nEND/,
        "Panels;\nEND",
      ),
      "second.ili": later.replace("TOPIC Network", rival).replace("END Network", "END Panels"),
    });
    await p.to("first.ili", { dbschema: "s" });
    await apply(p.options);
    const id = (table: string, code: string) => `(SELECT t_id FROM s.${table} WHERE ilicode = '${code}')`;
    await p.db.query(
      `INSERT INTO s.road (t_type, surface, grade, side, stufe) VALUES ('road', NULL, 'other', NULL, NULL),
       ('bridge', ${id("road_surface", "tar")}, 'major', ${id("road_side", "far")}, ${id("road_stufe", "open")})`,
    );
    await p.db.query("INSERT INTO s.panel (caption) VALUES ('Stop')");
    await p.db.query("INSERT INTO s.t_ili2db_basket (t_id, topic, attachmentkey) VALUES (1, 'Roads_1.Network', 'a')");

    const answers: Record<string, string> = { "s.road": "street", "s.road.surface": "cover", bridge: "viaduct" };
    const asked = new Map<string, string[]>();
    function chooseRename({ name, candidates }: { name: string; candidates: string[] }) {
      asked.set(name, candidates.toSorted());
      return answers[name];
    }
    const { losses } = await p.to("second.ili", { chooseRename, allowDestructive: true });
    expect(Object.fromEntries(asked)).toEqual({
      "s.road": ["panel", "street"],
      "s.road.surface": ["cover"],
      bridge: ["viaduct"],
    });
    expect(losses).toEqual([expect.stringContaining("road.grade takes its values from the enumeration street_grade")]);
    expect((await failure(apply(p.options))).message).toContain("each value of grade has a counterpart");
    await p.db.query("UPDATE s.road SET grade = 'minor' WHERE grade = 'other'");
    await apply(p.options);
    const code = (table: string, column: string) => `(SELECT ilicode FROM s.${table} WHERE t_id = ${column})`;
    const rows = (table: string, ...values: string[]) =>
      p.db.column(`SELECT concat_ws(' ', ${values.join(", ")}) FROM s.${table} ORDER BY 1`);
    expect(
      await rows(
        "street",
        "t_type",
        code("street_cover", "cover"),
        code("street_grade", "grade"),
        "side",
        code("astate", "stufe"),
      ),
    ).toEqual(["street minor", "viaduct tar major far open"]);
    expect([await rows("panel", "t_id"), await rows("roads_2panels_panel", "caption")]).toEqual([[], ["Stop"]]);
    expect(await rows("t_ili2db_basket", "topic")).toEqual(["Roads_2.Ways"]);

    await rollback(p.options);
    expect(
      await rows(
        "road",
        "t_type",
        code("road_surface", "surface"),
        "grade",
        code("road_side", "side"),
        code("road_stufe", "stufe"),
      ),
    ).toEqual(["bridge tar major far open", "road minor"]);
    expect([await rows("panel", "caption"), await rows("t_ili2db_basket", "topic")]).toEqual([
      ["Stop"],
      ["Roads_1.Network"],
    ]);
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
