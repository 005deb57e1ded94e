import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { mapModels } from "../../../../gis/interlis/ili2pg/map-models.js";
import { ILI2PG_DEFAULTS, type Ili2pgOptions, MODEL_BAKER_DEFAULTS } from "../../../../gis/interlis/ili2pg/options.js";
import { createStatements } from "../../../../gis/interlis/ili2pg/sql.js";
import { readModels } from "../../../../gis/interlis/read-models.js";
import { step } from "../../../../src/index.js";
import { available } from "../../../support/engines.js";
import { folderWith } from "../../../support/files.js";
import { postgisSchemas } from "../../../support/postgis.js";

// The expected tables and rows are those that ili2pg 5.5.3 makes of the same models.

async function mapped(name: string, options: Partial<Ili2pgOptions> = {}) {
  const models = await readModels(join(import.meta.dirname, "models", `${name}.ili`));
  return mapModels(models, { ...MODEL_BAKER_DEFAULTS, ...options });
}

async function mappedText(body: string, options: Partial<Ili2pgOptions> = {}) {
  const text = `INTERLIS 2.4;\nMODEL M AT "mailto:a@example.invalid" VERSION "1" =\n${body}\nEND M.`;
  return mapModels(await readModels(join(folderWith({ "M.ili": text }), "M.ili")), {
    ...MODEL_BAKER_DEFAULTS,
    ...options,
  });
}

describe.skipIf(!available.postgis)("in PostGIS", () => {
  const newSchema = postgisSchemas();

  async function built(name: string, options: Partial<Ili2pgOptions> = {}) {
    const db = await newSchema('CREATE EXTENSION IF NOT EXISTS "uuid-ossp" SCHEMA public');
    await db.rows(createStatements(await mapped(name, options)).join(";\n"));
    const texts = async (query: string) => (await db.rows(query)).map((row) => row.join(" "));
    return {
      ...db,
      texts,
      /** Each table's columns, with "!" after those that are NOT NULL. */
      tables: async () =>
        Object.fromEntries(
          await db.rows(`
            SELECT relname, string_agg(attname || ' ' || replace(format_type(atttypid, atttypmod), 'character varying', 'varchar')
              || CASE WHEN attnotnull THEN '!' ELSE '' END, ', ' ORDER BY attnum)
            FROM pg_class JOIN pg_attribute ON attrelid = oid AND attnum > 0 AND attname <> 't_id'
            WHERE relnamespace = current_schema::regnamespace AND relkind = 'r' AND relname !~ '^t_ili2db' GROUP BY 1`),
        ),
      constraints: (table: string) =>
        texts(
          `SELECT conname, pg_get_constraintdef(oid) FROM pg_constraint WHERE conrelid = '${table}'::regclass ORDER BY 1`,
        ),
    };
  }

  test("smart1 merges a subclass into its parent's table, with keys, checks, indexes and comments", async () => {
    const db = await built("Water");
    expect(await db.tables()).toEqual({
      astate:
        "thisclass varchar(1024)!, baseclass varchar(1024), itfcode integer!, ilicode varchar(1024)!, seq integer, inactive boolean!, dispname varchar(250)!, description text",
      feeds: "feeder bigint!, fed bigint!, fed_t_seq bigint!",
      node: "t_type varchar(60)!, t_ili_tid uuid, aposition geometry(Point,2056)!, aname varchar(40)!, astatus bigint, turns integer",
      note: "t_ili_tid varchar(200), t_seq bigint, atext text!, node_notes bigint",
      pipe: "t_ili_tid varchar(200), course geometry(LineString,2056), width numeric(4,2), laid date, startnode bigint!, aname varchar(40)!, astatus bigint",
    });
    expect(await db.constraints("pipe")).toEqual([
      "pipe_astatus_fkey FOREIGN KEY (astatus) REFERENCES astate(t_id) DEFERRABLE INITIALLY DEFERRED",
      "pipe_pkey PRIMARY KEY (t_id)",
      "pipe_startnode_fkey FOREIGN KEY (startnode) REFERENCES node(t_id) DEFERRABLE INITIALLY DEFERRED",
      "pipe_width_check CHECK (((width >= 0.0) AND (width <= 99.99)))",
    ]);
    const indexes =
      "SELECT pg_get_indexdef(indexrelid, 0, true) FROM pg_index WHERE indrelid = 'node'::regclass ORDER BY 1";
    expect(await db.texts(indexes)).toEqual([
      "CREATE INDEX node_aposition_idx ON node USING gist (aposition)",
      "CREATE INDEX node_astatus_idx ON node USING btree (astatus)",
      "CREATE UNIQUE INDEX node_aname_key ON node USING btree (aname)",
      "CREATE UNIQUE INDEX node_pkey ON node USING btree (t_id)",
    ]);
    expect(await db.rows("SELECT obj_description('node'::regclass), col_description('node'::regclass, 5)")).toEqual([
      ["A place where pipes meet.", "The owner's name, as in C:\\assets."],
    ]);
    const insert = (type: string) =>
      db.rows(`INSERT INTO node (t_type, aposition, aname) VALUES ('${type}', 'SRID=2056;POINT(1 1)', '${type}')
               RETURNING t_id::int, length(t_ili_tid::text)`);
    expect(await insert("valve")).toEqual([[4, 36]]);
    await expect(insert("asset")).rejects.toThrow("node_t_type_check");
  });

  test("the enumerations and the mapping are recorded in rows", async () => {
    const db = await built("Water");
    expect(
      await db.rows("SELECT thisclass, itfcode, ilicode, seq, dispname, description FROM astate ORDER BY 2"),
    ).toEqual([
      ["Water_20240101.State", 0, "planned", 0, "planned", "Not built yet."],
      ["Water_20240101.State", 1, "in_use.full", 1, "Fully used", null],
      ["Water_20240101.State", 2, "in_use.in_part", 2, "in use.in part", null],
    ]);
    expect(
      await db.texts("SELECT sqlname, setting FROM t_ili2db_trafo JOIN t_ili2db_classname USING (iliname) ORDER BY 1"),
    ).toEqual([
      "asset subClass",
      "begins embedded",
      "feeds newClass",
      "node newClass",
      "note newClass",
      "pipe newClass",
      "valve superClass",
    ]);
    expect(
      await db.texts("SELECT iliname, colowner, target FROM t_ili2db_attrname WHERE sqlname = 'startnode'"),
    ).toEqual(["Water_20240101.Network.Begins.StartNode pipe node"]);
    expect(
      await db.texts(`SELECT columnname, substr(tag, 15), setting FROM t_ili2db_column_prop
        WHERE tablename = 'node' AND tag ~ 'types|oidDomain|c1Min|srid|geomType' ORDER BY lower(tag) COLLATE "C"`),
    ).toEqual([
      "aposition c1Min 2460000.000",
      "aposition geomType POINT",
      "T_Ili_Tid oidDomain INTERLIS.UUIDOID",
      "aposition srid 2056",
      'T_Type types ["node","valve"]',
    ]);
    expect(
      await db.texts("SELECT attr_name, attr_value FROM t_ili2db_meta_attrs WHERE ilielement !~ 'Network.' ORDER BY 1"),
    ).toEqual([
      "contact mailto:water@example.invalid",
      "ili2db.ili.lang en",
      "ili2db.ili.topicClasses feeds node pipe valve",
    ]);
    expect(await db.texts("SELECT filename, iliversion, modelname, left(content, 14) FROM t_ili2db_model")).toEqual([
      "Water.ili 2.3 Water_20240101 INTERLIS 2.3;\n",
    ]);
    expect(await db.value("SELECT setting FROM t_ili2db_settings WHERE tag = 'ch.ehi.ili2db.inheritanceTrafo'")).toBe(
      "smart1",
    );
  });

  test("smart2 gives each concrete class a table, and a reference a column for each", async () => {
    expect(await (await built("Water", { inheritance: "smart2" })).tables()).toMatchObject({
      node: "t_ili_tid uuid, aposition geometry(Point,2056)!, aname varchar(40)!, astatus bigint",
      valve: "t_ili_tid uuid, turns integer!, aposition geometry(Point,2056)!, aname varchar(40)!, astatus bigint",
      note: "t_ili_tid varchar(200), t_seq bigint, atext text!, node_notes bigint, valve_notes bigint",
      pipe: expect.stringContaining("startnode_node bigint, startnode_valve bigint,"),
    });
  });

  test("without smart inheritance a subclass's row continues its parent's", async () => {
    const db = await built("Water", { inheritance: undefined, naming: "disable", maxNameLength: 40 });
    expect((await db.tables()).watr40101network_valve).toBe("turns integer!");
    expect((await db.constraints("watr40101network_valve")).join()).toContain(
      "(t_id) REFERENCES watr40101network_node(t_id)",
    );
  });

  test("the options add basket columns, plain enumeration tables, arcs and more checks", async () => {
    const db = await built("Water", {
      naming: "topic",
      enumTables: "multiTable",
      createEnumTxtCol: true,
      createTidCol: false,
      strokeArcs: false,
      defaultSrsCode: 21781,
      createBasketCol: true,
      createDatasetCol: true,
      createImportTabs: true,
      createTextChecks: true,
      createDateTimeChecks: true,
    });
    expect((await db.tables()).network_pipe).toBe(
      "t_basket bigint!, t_datasetname varchar(200)!, course geometry(CompoundCurve,21781), width numeric(4,2), laid date, startnode bigint!, aname varchar(40)!, astatus varchar(255), astatus_txt varchar(255)",
    );
    expect((await db.constraints("network_pipe")).slice(0, 2)).toEqual([
      expect.stringMatching(/^network_pipe_aname_check .*'\\n'.*length\(TRIM\(BOTH FROM aname\)\) >= 1/),
      "network_pipe_laid_check CHECK (((laid >= '1900-01-01'::date) AND (laid <= '2100-12-31'::date)))",
    ]);
    expect(await db.constraints("astate")).toEqual(["astate_pkey PRIMARY KEY (itfcode)"]);
    expect(await db.value("SELECT count(*)::int FROM t_ili2db_import_basket")).toBe(0);
  });

  test("catalogue references, texts in several languages and marked attributes are folded into columns", async () => {
    expect((await (await built("Folded")).tables()).park).toBe(
      "t_ili_tid varchar(200), purpose bigint, title text, title_de text, title_fr text, title_rm text, title_it text, title_en text, motto text, motto_lang varchar(2), extent geometry(MultiPolygon,2056)!, benches geometry(MultiPoint,2056), gates integer[], closed jsonb, main0_t_type varchar(60), main0_number integer, main1_t_type varchar(60), main1_number integer",
    );
  });

  test("each type gets its column, and a keyword, a long name and a clash get other names", async () => {
    const db = await built("Values");
    const tables = await db.tables();
    expect(Object.keys(tables).sort().join(" ")).toBe(
      "anyshade copy sample sample_tags shade short short_finished short_hue valuesarchive_sample",
    );
    expect(tables).toMatchObject({
      sample:
        "t_ili_tid varchar(200), link varchar(1023), done boolean!, small integer, alarge bigint, tiny numeric(5,4), founded integer, taken timestamp without time zone, ahour time without time zone, token uuid, photo bytea, colour bigint, family bigint, atop geometry(PointZ,21781), afields geometry(MultiPolygonZ,21781), gewaesserschutzbereichsfestlegungsdokumentatnsnchfhrngsstand varchar(1)",
      sample_tags: "t_seq bigint, sample_tags bigint!, tags varchar(8)",
      valuesarchive_sample: "t_ili_tid varchar(200), aorder varchar(1)",
    });
    expect(await db.texts("SELECT thisclass, ilicode FROM shade ORDER BY 1, itfcode")).toEqual([
      "Values.FineShade red.dark",
      "Values.FineShade red.light",
      "Values.FineShade green",
      "Values.Shade red",
      "Values.Shade green",
    ]);
    expect(await db.texts("SELECT ilicode FROM anyshade ORDER BY itfcode")).toEqual([
      "red",
      "red.dark",
      "red.light",
      "green",
    ]);
  });

  test("a translation has the tables of its original, in the language that nameLang asks for", async () => {
    expect((await (await built("Translated")).tables()).strasse).toBe("t_ili_tid varchar(200), belag bigint");
    const db = await built("Translated", { nameLang: ["it", "fr"] });
    expect(await db.texts("SELECT ilicode, dispname FROM route_revetement ORDER BY itfcode")).toEqual([
      "Kies gravier",
      "Asphalt asphalte",
    ]);
    expect(
      await db.rows(
        "SELECT lang, label, descr FROM t_ili2db_nls WHERE ilielement = 'Strassen.Netz.Strasse.Belag' ORDER BY 1",
      ),
    ).toEqual([
      ["de", "Belag", "Woraus die Strasse besteht."],
      ["fr", "Revetement", null],
    ]);
  });

  test("the statements run as a migration, in a schema whose name needs quotes", async () => {
    const db = await newSchema("");
    const schema = `${db.schema} "it's"`;
    const statements = createStatements(await mapped("Translated", { schema, idSeqMin: 500n }));
    await db.apply(step(statements.join(";\n")));
    expect(await db.value(`SELECT min(t_id)::int FROM "${db.schema} ""it's""".strasse_belag`)).toBe(500);
  });
});

test("tables and columns name the elements that they stand for", async () => {
  const { tables, extensions } = await mapped("Water", { inheritance: "smart2" });
  const path = (path: string) => ({ model: "Water_20240101", path });
  const column = (table: string, name: string) =>
    tables.find((each) => each.name === table)?.columns.find((each) => each.name === name);
  expect(tables.find(({ name }) => name === "astate")).toMatchObject({
    element: path("State"),
    contents: { key: ["thisclass", "ilicode"] },
  });
  expect(column("pipe", "startnode_valve")?.origin).toEqual({
    element: path("Network.Begins.StartNode"),
    part: "",
    target: path("Network.Valve"),
  });
  expect(column("note", "node_notes")?.origin).toEqual({
    element: path("Network.Node.Notes"),
    part: "owner",
    target: path("Network.Node"),
  });
  expect(extensions).toEqual(["postgis", "uuid-ossp"]);
});

test("the notes name what the schema leaves out", async () => {
  expect((await mapped("Water")).notes).toEqual([
    "The database does not enforce these constraints: Water_20240101.Network.Valve.Constraint1.",
  ]);
  expect((await mapped("Values", { ...ILI2PG_DEFAULTS, createNumChecks: false })).notes).toEqual([
    "ili2pg's type integer cannot hold every value of Values.Samples.Sample.Large.",
    "These views, graphics and derived associations get no tables: Values.Reports.Passing.",
  ]);
});

const EXTENDED_TOPIC = "TOPIC A = CLASS C = END C; END A; TOPIC B EXTENDS A = END B;";

test("a model that needs baskets gets the column", async () => {
  const { tables, notes } = await mappedText(EXTENDED_TOPIC);
  expect(tables[0]?.columns.map(({ name }) => name)).toEqual(["t_id", "t_basket", "t_ili_tid"]);
  expect(notes).toEqual(["The tables have the column t_basket, which ili2pg needs because M.B extends another topic."]);
});

const inClass = (attributes: string) => `TOPIC T = CLASS C = ${attributes} END C; END T;`;

test.for<[string, Partial<Ili2pgOptions>, string]>([
  [
    EXTENDED_TOPIC,
    { createBasketCol: false },
    "M.ili:3:35: M.B extends another topic, so ili2pg needs createBasketCol=true.",
  ],
  [inClass("xMin : 0..9;"), {}, "The table ac, for M.T.C, would have a column named xmin, which PostgreSQL reserves."],
  [
    `STRUCTURE S0 = a : 0..9; END S0; ${Array.from({ length: 12 }, (_, n) => `STRUCTURE S${n + 1} = !!@ ili2db.mapping=EXPAND\n s : BAG {0..5} OF S${n}; END S${n + 1};`).join(" ")}`,
    {},
    "beyond PostgreSQL's 1600 columns",
  ],
  [inClass("T_Id : 0..9;"), {}, "would have two columns named t_id"],
  [inClass(`Kind : (!!@ ili2db.dispName="${"x".repeat(251)}"\n a);`), {}, "has room for 250 characters in dispname"],
  [
    inClass("!!@ CRS=LV95\n At : COORD 0..9, 0..9;"),
    {},
    "The reference system of M.T.C.At is not written like EPSG:2056.",
  ],
  [inClass("At : COORD 0..9;"), {}, "ili2pg needs two or three axes with ranges for M.T.C.At."],
  [
    `!!@ ili2db.mapping=MultiLine\n STRUCTURE S = a : 0..9; END S; ${inClass("s : S;")}`,
    {},
    "M.S is marked as a MultiLine",
  ],
  [
    `STRUCTURE S = r : REFERENCE TO (EXTERNAL) ANYCLASS; END S;`,
    {},
    "ili2pg maps only references to a topic's classes",
  ],
  [inClass(""), { models: ["N"] }, "The option models names N, which the file neither defines nor imports."],
  [
    `TOPIC T = CLASS A (ABSTRACT) = END A; CLASS B EXTENDS A = END B;
     ASSOCIATION R = one -- A; two -- B; UNIQUE one, two; END R; END T;`,
    { inheritance: "smart2" },
    "ili2pg fails on this UNIQUE, because M.T.R.one is not one plain column of r.",
  ],
])("a model that ili2pg cannot map is refused with a reason: %#", async ([body, options, reason]) => {
  await expect(mappedText(body, options)).rejects.toThrow(reason);
});
