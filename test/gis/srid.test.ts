import { execFileSync } from "node:child_process";
import { afterAll, describe, expect, test } from "vitest";
import { type ChangeSridOptions, changeSrid } from "../../gis/index.js";
import { mentionIn } from "../../gis/srid/mentions.js";
import { apply, step } from "../../src/index.js";
import { available, uniqueName } from "../support/engines.js";
import { postgisSchemas } from "../support/postgis.js";
import { failure, project } from "../support/project.js";

const BERN = "'SRID=2056;POINT(2600000 1200000)'";
const SITE = `CREATE TABLE site (id int PRIMARY KEY, geom geometry(Point, 2056)); INSERT INTO site VALUES (1, ${BERN});`;
const TO_UTM = { table: "site", column: "geom", from: 2056, to: 25832 };

function cs2cs(args: string, points: number[][]) {
  const input = points.map((point) => `${point.join(" ")} 540\n`).join("");
  const output = execFileSync(available.cs2cs, ["-f", "%.9f", ...args.split(" ")], { input, encoding: "utf8" });
  return output
    .trim()
    .split("\n")
    .map((line) => line.split(/\s+/, 2).map(Number));
}
const near = (points: number[][], digits: number) =>
  points.map((point) => point.map((it) => expect.closeTo(it, digits)));

test.for([
  [{ from: 1, to: 2 }, "needs either table or schemas"],
  [{ table: "a", schemas: ["b"], from: 1, to: 2 }, "needs either table or schemas"],
  [{ table: "a", from: "2056", to: 2 }, "from must be an SRID"],
  [{ table: "a", from: 2, to: 2 }, "as both from and to"],
  [{ table: "a", from: 0, to: 2 }, "Pass relabel: true"],
  [{ table: "a", from: 1, to: 2, grid: "@x.gsb" }, "must name one grid file"],
  [{ table: "a", from: 1, to: 2, colum: "g" }, 'Did you mean "column"?'],
] as const)("the options %j are refused", ([options, message]) => {
  expect(() => changeSrid(options as ChangeSridOptions)).toThrow(message);
});

test("another engine is refused", async () => {
  const { options } = await project({});
  const error = await failure(apply({ ...options, migrations: [{ id: "a", steps: [changeSrid(TO_UTM)] }] }));
  expect(error.message).toContain("changeSrid() needs PostgreSQL");
});

describe.skipIf(!available.postgis)("changeSrid", () => {
  const prefix = uniqueName();
  const [owner, reader, other] = ["owner", "reader", "other"].map((name) => `${prefix}_${name}`);
  const inSchema = postgisSchemas();
  afterAll(async () => {
    const roles = [other, reader, owner].join();
    await inSchema(`DROP OWNED BY ${roles} CASCADE; DROP ROLE ${roles}`).catch(() => undefined);
  });

  const SWISS = [
    [600000, 200000],
    [722758.81, 87649.67],
    [497312.55, 145626.14],
    [776668.59, 265372.25],
  ];
  const SOMERC = "+proj=somerc +lat_0=46.95240555555556 +lon_0=7.439583333333333 +ellps=bessel";
  const BY_GRID = `${SOMERC} +x_0=600000 +y_0=200000 +nadgrids=CHENYX06a.gsb +to ${SOMERC} +x_0=2600000 +y_0=1200000 +nadgrids=@null`;
  const GAUSS =
    "+proj=tmerc +lon_0=9 +x_0=3500000 +ellps=bessel +nadgrids=BETA2007.gsb +to +proj=utm +zone=32 +ellps=GRS80 +nadgrids=@null";

  test.skipIf(!available.cs2cs).for([
    [{ from: 21781, to: 25832 }, SWISS, "EPSG:21781 EPSG:25832"],
    [{ from: 21781, to: 4326 }, SWISS, "-s EPSG:21781 EPSG:4326"],
    [{ from: 21781, to: 2056, grid: "CHENYX06a.gsb" }, SWISS, BY_GRID],
    [{ from: 2056, to: 21781, grid: "CHENYX06a.gsb" }, [[2722759, 1087648]], `-I ${BY_GRID}`],
    [{ from: 31467, to: 25832, grid: "BETA2007.gsb" }, [[3513000, 5404000]], GAUSS],
  ] as [{ from: number; to: number }, number[][], string][])(
    "%j agrees with cs2cs, and rolls back",
    async ([move, points, args]) => {
      const values = points.map(([x, y], id) => `(${id}, 'SRID=${move.from};POINT ZM(${x} ${y} 540 7)')`);
      const s = await inSchema(
        `CREATE TABLE p (id int, g geometry(PointZM, ${move.from})); INSERT INTO p VALUES ${values}`,
      );
      const stored = () => s.rows("SELECT ST_X(g), ST_Y(g) FROM p ORDER BY id");
      await s.apply(changeSrid({ table: "p", column: "g", ...move }));
      expect(await stored()).toEqual(near(cs2cs(args, points), move.to === 4326 ? 8 : 4));
      expect(await s.rows("SELECT DISTINCT ST_SRID(g), ST_Z(g), ST_M(g) FROM p")).toEqual([[move.to, 540, 7]]);
      await s.rollback();
      expect(await stored()).toEqual(near(points, 2));
      expect(s.warnings).toEqual([]);
    },
  );

  test("an unknown height or measure does not cost a geometry its position", async () => {
    const shapes = [
      "POINT Z(@ NaN)",
      "CIRCULARSTRING Z(@ 1, @ NaN, @ 3)",
      "POINT ZM(@ NaN 123456.789)",
      "POINT ZM(@ 0 NaN)",
      "POINT M(@ NaN)",
    ];
    const values = shapes.map((it, id) => `(${id}, 'SRID=2056;${it.replaceAll("@", "2600000 1200000")}')`);
    const s = await inSchema(
      `CREATE TABLE p (id int, g geometry); INSERT INTO p VALUES ${values}, (9, 'SRID=2056;POINT ZM(2600000 1200000 NaN NaN)')`,
    );
    const change = changeSrid({ table: "p", from: 2056, to: 25832 });
    expect((await failure(s.apply(change))).message).toContain("p.g has heights and measures that are NaN");
    await s.rows("DELETE FROM p WHERE id = 9");
    await s.apply(change);
    const stored = await s.rows("SELECT ST_AsText(g, 3) FROM p ORDER BY id");
    expect(
      stored.map(([text]) =>
        text
          .replace(/381188\.8\d* 5200911\.\d+/g, "@")
          .replace(" (", "(")
          .replaceAll(",", ", "),
      ),
    ).toEqual(shapes);
  });

  test("relabelling moves nothing, and checks the coordinates against their new label", async () => {
    const s = await inSchema(`CREATE TABLE a (g geometry(Point, 21781)); CREATE TABLE b (g geometry(Point));
      INSERT INTO a VALUES ('SRID=21781;POINT(2600000 1200000)'); INSERT INTO b VALUES ('POINT(2600000 1200000)')`);
    const stored = () => s.rows("SELECT ST_AsEWKT(g) FROM a UNION ALL SELECT ST_AsEWKT(g) FROM b ORDER BY 1");
    const before = await stored();
    const wrong = await failure(s.apply(changeSrid({ table: "b", from: 0, to: 21781, relabel: true })));
    expect(wrong.message).toContain("b.g has 1 value outside the area of SRID 21781");
    await s.apply(
      ...Object.entries({ a: 21781, b: 0 }).map(([table, from]) =>
        changeSrid({ table, from, to: 2056, relabel: true }),
      ),
    );
    expect((await stored()).flat()).toEqual(Array(2).fill("SRID=2056;POINT(2600000 1200000)"));
    await s.rollback();
    expect(await stored()).toEqual(before);
  });

  const townIn = (srid: number) => `
    CREATE TABLE "Odd ""Pipe""" (id int PRIMARY KEY, "The Line" geometry(CompoundCurveZ, ${srid}), m geometry(PointM, ${srid}));
    CREATE INDEX by_place ON "Odd ""Pipe""" USING gist ("The Line") WHERE NOT ST_IsEmpty("The Line");
    COMMENT ON INDEX by_place IS 'fast'; COMMENT ON COLUMN "Odd ""Pipe""".m IS 'it''s \\ measured';
    GRANT SELECT (m) ON "Odd ""Pipe""" TO ${reader};
    CREATE TABLE legacy (g geometry CONSTRAINT enforce_srid CHECK (ST_SRID(g) = ${srid}));
    CREATE TABLE world (g geometry(Point, 4326));
    CREATE TABLE zone (id int, g geometry(Polygon, ${srid}) CHECK (ST_IsValid(g))) PARTITION BY RANGE (id);
    CREATE TABLE zone_1 PARTITION OF zone DEFAULT; CREATE INDEX ON zone USING gist (g);
    ALTER INDEX zone_1_g_idx RENAME TO first; CREATE INDEX ON zone (ST_Area(g)); CLUSTER zone_1 USING first;
    ALTER INDEX zone_1_st_area_idx RENAME TO zone_1_g_idx; COMMENT ON INDEX first IS 'part';
    ALTER INDEX zone_1_g_idx ALTER 1 SET STATISTICS 77; ALTER TABLE zone ALTER g SET STORAGE EXTERNAL;
    CREATE STATISTICS pair ON id, g FROM zone_1; ALTER STATISTICS pair SET STATISTICS 50; ALTER STATISTICS pair OWNER TO ${owner};
    CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE ''fired''; END';
    CREATE TRIGGER moved AFTER UPDATE OF g ON zone FOR EACH ROW EXECUTE FUNCTION refuse();
    ALTER TABLE zone_1 DISABLE TRIGGER moved;
    CREATE CONSTRAINT TRIGGER late AFTER UPDATE OF m ON "Odd ""Pipe""" DEFERRABLE FOR EACH ROW EXECUTE FUNCTION refuse();
    COMMENT ON TRIGGER late ON "Odd ""Pipe""" IS 'late';
    CREATE POLICY valid ON zone AS RESTRICTIVE FOR UPDATE TO ${reader} USING (g IS NOT NULL) WITH CHECK (ST_IsValid(g));
    ALTER TABLE zone FORCE ROW LEVEL SECURITY;
    CREATE RULE quiet AS ON DELETE TO legacy WHERE old.g IS NULL DO INSTEAD NOTHING; ALTER TABLE legacy DISABLE RULE quiet;
    CREATE VIEW pipes WITH (security_barrier) AS SELECT * FROM "Odd ""Pipe""" WHERE id <> 2056 WITH CHECK OPTION;
    COMMENT ON VIEW pipes IS 'all; of them'; COMMENT ON COLUMN pipes.m IS 'm'; ALTER VIEW pipes ALTER id SET DEFAULT 7;
    CREATE TRIGGER edit INSTEAD OF DELETE ON pipes FOR EACH ROW EXECUTE FUNCTION refuse();
    CREATE VIEW ids AS SELECT id FROM pipes; ALTER VIEW ids OWNER TO ${owner}; REVOKE DELETE ON ids FROM ${owner};
    CREATE VIEW swiss AS SELECT ST_Transform(m, 2056)::geometry(PointM, 2056) AS m FROM pipes;
    CREATE FUNCTION all_pipes() RETURNS SETOF pipes LANGUAGE sql AS 'SELECT * FROM pipes';
    REVOKE ALL ON FUNCTION all_pipes FROM PUBLIC; COMMENT ON FUNCTION all_pipes IS 'f';
    CREATE FUNCTION zones() RETURNS bigint BEGIN ATOMIC SELECT count(g) FROM zone; END; ALTER FUNCTION zones OWNER TO ${owner};
    CREATE VIEW counted AS SELECT zones();
    CREATE MATERIALIZED VIEW cached WITH (fillfactor = 70) AS SELECT id, m FROM pipes; CREATE UNIQUE INDEX one ON cached (id);
    COMMENT ON INDEX one IS 'one'; CLUSTER cached USING one; ALTER MATERIALIZED VIEW cached ALTER m SET COMPRESSION pglz;
    CREATE MATERIALIZED VIEW unfilled AS SELECT g FROM zone_1 WITH NO DATA;
    CREATE MATERIALIZED VIEW whole AS SELECT to_jsonb(l) AS row FROM legacy l;
    DO $$ BEGIN EXECUTE format('GRANT USAGE ON SCHEMA %I TO ${reader}', current_schema()); END $$;
    GRANT SELECT ON pipes TO ${reader} WITH GRANT OPTION; GRANT UPDATE (id) ON pipes TO PUBLIC; GRANT SELECT ON cached TO ${reader};
    SET ROLE ${reader}; GRANT SELECT ON pipes TO ${other}; RESET ROLE;
    DO $$ BEGIN EXECUTE format('ALTER DEFAULT PRIVILEGES IN SCHEMA %I GRANT ALL ON TABLES TO ${other}', current_schema()); END $$;`;

  test.skipIf(!available.pgDump)("a whole schema ends up as if it had been made in the new SRID", async () => {
    const fresh = await inSchema(`CREATE ROLE ${owner}; CREATE ROLE ${reader}; CREATE ROLE ${other}; ${townIn(25832)}`);
    const s = await inSchema(`${townIn(2056)}
      INSERT INTO "Odd ""Pipe""" VALUES (2, NULL, 'SRID=2056;POINT M EMPTY'), (1,
        'SRID=2056;COMPOUNDCURVE Z(CIRCULARSTRING Z(2600000 1200000 1, 2600010 1200010 2, 2600020 1200000 3))',
        'SRID=2056;POINT M(2600000 1200000 5)');
      INSERT INTO legacy VALUES (${BERN}), (NULL); INSERT INTO zone VALUES (1, ST_Buffer(${BERN}::geometry, 5))`);
    const dump = ({ schema, options }: typeof s) =>
      execFileSync(available.pgDump, ["-s", "-n", schema, "-T", "*.*yoyo*", "-T", "*._migrate*", options.database], {
        encoding: "utf8",
      })
        .replaceAll(schema, "town")
        .replace(/^\\(un)?restrict .*/gm, "");
    const before = dump(s);
    await s.apply(changeSrid({ schemas: [s.schema], from: 2056, to: 25832 }));
    expect(dump(s)).toBe(dump(fresh));
    expect(await s.value(`SELECT ST_AsEWKT("The Line", 0) FROM pipes WHERE id = 1`)).toMatch(
      /^SRID=25832;COMPOUNDCURVE\(CIRCULARSTRING\(381\d+ 520\d+ 1,.* 3\)\)$/,
    );
    expect(await s.rows("SELECT ST_SRID(m), ST_M(m) FROM cached ORDER BY id")).toEqual([
      [25832, 5],
      [25832, null],
    ]);
    expect(await s.value("SELECT string_agg(row::text, '') FROM whole")).toContain("25832");
    expect(await s.value("SELECT relispopulated FROM pg_class WHERE oid = 'unfilled'::regclass")).toBe(false);
    expect(await s.value(`SELECT count(*)::int FROM pg_stats WHERE schemaname = '${s.schema}' AND attname = 'm'`)).toBe(
      1,
    );
    expect(s.warnings).toEqual([
      expect.stringContaining("world.g has SRID 4326, so it is left as it is"),
      expect.stringContaining("view swiss still transforms to SRID 2056"),
      expect.stringContaining("The Line has 1 value with arcs"),
    ]);
    await s.rollback();
    expect(dump(s)).toBe(before);
  });

  test("rows that a forced policy hides from the table's owner count too", async () => {
    const role = `${prefix}_hidden`;
    const s =
      await inSchema(`CREATE ROLE ${role}; CREATE TABLE gps (g geometry); INSERT INTO gps VALUES ('SRID=4326;POINT(7 46)');
      ALTER TABLE gps ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY, OWNER TO ${role}`);
    const change = changeSrid({ table: "gps", column: "g", from: 2056, to: 21781, relabel: true, checkArea: false });
    const become = step(`GRANT USAGE ON SCHEMA ${s.schema} TO ${role}; SET LOCAL ROLE ${role}`);
    const { message } = await failure(s.apply(become, change, step("RESET ROLE")));
    await s.rows(`DROP TABLE gps; DROP ROLE ${role}`);
    expect(message).toContain("gps.g has values with SRID 4326");
  });

  test("one error names everything that would be wrong, and nothing changes", async () => {
    const s = await inSchema(`${SITE}
      ALTER TABLE site ALTER geom SET DEFAULT ${BERN}, ADD x float8 GENERATED ALWAYS AS (ST_X(geom)) STORED,
        ADD CONSTRAINT inland CHECK (geom && ST_MakeEnvelope(2400000, 1000000, 2900000, 1300000, 2056));
      CREATE INDEX east ON site (id) WHERE ST_X(geom) > 2600000;
      CREATE VIEW cast_view AS SELECT geom::geometry(Geometry, 2056) FROM site;
      CREATE POLICY near ON site USING (ST_DWithin(geom, ${BERN}, 10));
      CREATE TABLE archive (was site);
      CREATE DOMAIN spot AS geometry(Point, 2056);
      CREATE TABLE odd (spot spot, many geometry[], mixed geometry, ahead geometry(Point, 25832), swapped geometry(Point, 2056));
      INSERT INTO odd (mixed, swapped) VALUES (${BERN}, 'SRID=2056;POINT(1200000 2600000)'), ('POINT(1 1)', NULL)`);
    const { message } = await failure(s.apply(changeSrid({ schemas: [s.schema], from: 2056, to: 25832 })));
    for (const problem of [
      "default value for column geom of table site has SRID 2056",
      "generated column x of table site",
      "constraint inland on table site has SRID 2056",
      "index east has coordinates",
      "view cast_view has SRID 2056",
      "policy near on table site has SRID 2056",
      "column was of table archive holds whole rows",
      "odd.spot has a domain of geometry",
      "odd.many has an array of geometry",
      "odd.mixed has values with SRID 0",
      "odd.ahead has SRID 25832 already",
      "odd.swapped has 1 value outside the area of SRID 2056, such as at 1200000 2600000",
    ])
      expect(message).toContain(problem);
    expect(await s.value("SELECT ST_SRID(geom) FROM site")).toBe(2056);
  });

  test("a request that does not fit the database is refused", async () => {
    const s =
      await inSchema(`${SITE} CREATE TABLE child () INHERITS (site); CREATE TABLE empty (g geometry(Point, 21781));
      CREATE TABLE gps (pole geometry(Point, 4326), swapped geometry(Point, 4326), abroad geometry(Point, 21781), g geometry(Point, 21781));
      INSERT INTO gps VALUES ('SRID=4326;POINT(8 95)', 'SRID=4326;POINT(47 8)', 'SRID=21781;POINT(400000 200000)', 'SRID=21781;POINT(600000 200000)')`);
    const grid = "CHENYX06a.gsb";
    const cases: [ChangeSridOptions, string][] = [
      [{ ...TO_UTM, table: "sites" }, 'The table "sites" does not exist'],
      [{ ...TO_UTM, column: "geo" }, 'Did you mean "geom"?'],
      [{ ...TO_UTM, from: 21781 }, "site.geom has SRID 2056, where 21781 is expected"],
      [{ ...TO_UTM, table: "child" }, "child.geom is inherited from"],
      [{ table: "empty", from: 21781, to: 99999 }, "SRID 99999 is not in the table spatial_ref_sys"],
      [{ table: "empty", from: 21781, to: 2056, grid: "absent.gsb" }, "cannot use the grid absent.gsb"],
      [{ table: "gps", column: "pole", from: 4326, to: 3857 }, "outside the area of SRID 4326"],
      [{ table: "gps", column: "swapped", from: 4326, to: 2056 }, "outside the area of SRID 2056"],
      [{ table: "gps", column: "abroad", from: 21781, to: 2056, grid }, "gps.abroad has coordinates that cannot be"],
      [{ table: "gps", column: "g", from: 21781, to: 4326, grid }, "not a grid between these two datums"],
    ];
    for (const [options, message] of cases)
      expect((await failure(s.apply(changeSrid(options)))).message).toContain(message);
    await s.apply(changeSrid({ table: "gps", column: "swapped", from: 4326, to: 2056, checkArea: false }));
  });

  test("it warns of a missing Swiss grid, of functions, of mixed views and of units", async () => {
    const s = await inSchema(`${SITE} CREATE TABLE lake (g geometry(Polygon, 2056));
      CREATE VIEW shore AS SELECT ST_Distance(geom, g) FROM site, lake;
      CREATE FUNCTION origin() RETURNS geometry LANGUAGE sql AS 'SELECT ST_Point(0, 0, 2056)';
      CREATE TRIGGER label BEFORE UPDATE ON site FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger(g, 2056)`);
    await s.apply(changeSrid({ ...TO_UTM, to: 21781 }), changeSrid({ ...TO_UTM, from: 21781, to: 4326 }));
    for (const warning of [
      "CHENYX06a.gsb",
      "origin()",
      "trigger label on table site has the number 2056",
      "lake.g, which keeps SRID 2056",
      "unit changes from m to degrees",
    ])
      expect(s.warnings.join("\n")).toContain(warning);
    await s.rows("DROP FUNCTION origin");
  });

  test("with a parameter, it warns of what a fresh install would have in the new SRID", async () => {
    const s = await inSchema(`${SITE} CREATE TABLE lake (g geometry(Polygon, 2056), srid int DEFAULT 2056);
      CREATE VIEW origin AS SELECT ST_Point(0, 0, 2056)`);
    const migrations = [{ id: "a", steps: [changeSrid({ ...TO_UTM, parameter: "SRID" })] }];
    await apply({ ...s.options, migrations, declaredParameters: [{ name: "SRID", type: "integer", default: 2056 }] });
    expect(s.warnings).toEqual([
      expect.stringContaining("view origin has the number 2056"),
      expect.stringContaining("column srid of table lake has the number 2056"),
      expect.stringContaining(`leaves these columns in SRID 2056: ${s.schema}.lake.g.`),
    ]);
  });

  test("deferred keys stay deferred, ili2pg's records follow, and the search path is put back", async () => {
    const s = await inSchema(`${SITE} ALTER TABLE site ADD next int REFERENCES site DEFERRABLE INITIALLY DEFERRED;
      CREATE TABLE t_ili2db_column_prop AS SELECT 'site' tablename, 'geom' columnname, 'ch.ehi.ili2db.srid' tag, '2056' setting;
      CREATE TABLE t_ili2db_settings AS SELECT 'ch.ehi.ili2db.defaultSrsCode' tag, '2056' setting`);
    const path = step(
      "CREATE TABLE IF NOT EXISTS paths (path text); INSERT INTO paths SELECT current_setting('search_path')",
    );
    await s.apply(
      path,
      step("INSERT INTO site (id, next) VALUES (2, 1)"),
      changeSrid(TO_UTM),
      step("INSERT INTO site (id, next) VALUES (3, 4); INSERT INTO site (id) VALUES (4)"),
      path,
    );
    expect(await s.rows("SELECT a.setting, b.setting FROM t_ili2db_column_prop a, t_ili2db_settings b")).toEqual([
      ["25832", "25832"],
    ]);
    expect(await s.value("SELECT count(DISTINCT path)::int FROM paths")).toBe(1);
  });
});

test.for([
  ["(st_srid(g) = 2056)", "srid"],
  ["(2056 <> public.st_srid(g))", "srid"],
  ["st_setsrid(st_makepoint(x, y), 2056)", "srid"],
  ["st_geomfromewkt('SRID=2056;POINT(1 2)'::text)", "srid"],
  ["(st_x(g) > ('-3'::integer)::double precision)", "coordinates"],
  ["((4.5)::double precision < st_ymax((g)::box3d))", "coordinates"],
  ["(g && ('BOX(1 2,3 4)'::box2d)::geometry)", "coordinates"],
  ["(g && st_makeenvelope((1)::double precision, a, b, c))", "coordinates"],
  ["st_transform(st_setsrid(t.g, 2056), 4326)", "srid"],
  ['st_transform(st_setsrid(st_makepoint(st_x("G"), st_y("G")), 2056), 4326)', "srid"],
  ["st_transform(st_intersection(g, 'SRID=2056;POINT(1 2)'::geometry), 4326)", "srid"],
  ["st_within(g, st_transform('SRID=4326;POINT(7 46)'::geometry, 2056))", "srid"],
  ["st_transform(public.st_point((1)::double precision, (2.5)::double precision, 2056), st_srid(g))", undefined],
  ["st_transform(('SRID=2056;POINT(1 2)'::geometry)::geometry(Point,2056), 4326)", undefined],
  ["(year = 2056) AND (note = '2056')", undefined],
  ["(st_z(g) > (0)::double precision)", undefined],
  ["st_makepoint(st_x(g), st_y(g), (0)::double precision)", undefined],
  ["(st_x(st_transform(g, 4326)) > (8)::double precision)", undefined],
  ["(st_transform(g, 2056))::geometry(Point,2056)", undefined],
  ["COALESCE(g, '010700000000000000'::geometry)", undefined],
] as const)("%s depends on: %s", ([sql, mention]) => {
  expect(mentionIn(sql, 2056)).toBe(mention);
});
