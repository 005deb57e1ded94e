import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { describe, expect, test } from "vitest";
import {
  insertCommand,
  multipleInheritance,
  selectColumns,
  simpleJoins,
  singleInheritance,
  updateCommand,
} from "../../gis/index.js";
import { type Db, step } from "../../src/index.js";
import { available } from "../support/engines.js";
import { folderWith } from "../support/files.js";
import { postgisSchemas } from "../support/postgis.js";
import { failure } from "../support/project.js";

const TABLES = `
  CREATE TABLE maker (id int PRIMARY KEY, name text, secret text); INSERT INTO maker VALUES (1, 'Acme', 'x'), (2, 'Bolt', 'y');
  CREATE TABLE device (id serial PRIMARY KEY, year int, label text, fk_maker int REFERENCES maker, fk_seller int REFERENCES maker);
  CREATE TABLE valve (id int PRIMARY KEY DEFAULT 500 REFERENCES device, width int, turns int, geom geometry(PointZ, 2056));
  CREATE TABLE pump (pump_id int GENERATED ALWAYS AS IDENTITY (START 70) PRIMARY KEY, fk_device int REFERENCES device,
    width int, watts int NOT NULL, kilowatts int GENERATED ALWAYS AS (watts / 1000) STORED, geom geometry(PointZ, 2056));`;
const DEVICES = {
  table: "device",
  merge_columns: ["width"],
  merge_geometry_columns: ["geom"],
  joins: { valve: { table: "valve", remap_columns: { turns: "valve_turns" } }, pump: { table: "pump", prefix: "p_" } },
};

describe.skipIf(!available.postgis)("Pirogue's views", () => {
  const inSchema = postgisSchemas();

  async function town(hook: (db: Db) => Promise<void>, more = "") {
    const s = await inSchema(TABLES + more);
    await s.apply(step(hook));
    const columns = (view: string) =>
      s.value(`SELECT string_agg(attname, ' ' ORDER BY attnum) FROM pg_attribute WHERE attrelid = '${view}'::regclass`);
    return { ...s, columns };
  }

  test("single inheritance writes the parent and the child", async () => {
    const s = await town(
      singleInheritance({ parentTable: "device", childTable: "valve", innerDefaults: { label: "id" } }),
    );
    expect(await s.columns("vw_device_valve")).toBe("id geom turns width fk_maker fk_seller label year");
    await s.rows("INSERT INTO vw_device_valve (id, label, turns) VALUES (NULL, '', 3), (9, 'nine', 4)");
    await s.rows("UPDATE vw_device_valve SET year = 1990, turns = 5 WHERE id = 9");
    expect(await s.rows("SELECT id, label, year, turns FROM device JOIN valve USING (id) ORDER BY 1")).toEqual([
      [9, "nine", 1990, 5],
      [500, "500", null, 3],
    ]);
    expect(await s.rows("DELETE FROM vw_device_valve WHERE id = 9 RETURNING label")).toEqual([["nine"]]);
    expect(await s.rows("SELECT id FROM device")).toEqual([[500]]);
  });

  test("multiple inheritance inserts, updates, changes the kind of and deletes each kind of row", async () => {
    const s = await town(multipleInheritance(DEVICES, { createJoins: true }));
    expect(await s.columns("vw_merge_device")).toBe(
      "device_type id fk_maker fk_seller label year width geom p_pump_id p_kilowatts p_watts valve_turns",
    );
    expect(await s.value("SELECT enum_range(NULL::device_type)::text")).toBe("{device,valve,pump}");
    expect(
      await s.value(
        "SELECT format_type(atttypid, atttypmod) FROM pg_attribute WHERE attrelid = 'vw_merge_device'::regclass AND attname = 'geom'",
      ),
    ).toBe("geometry(PointZ,2056)");
    await s.rows(`INSERT INTO vw_merge_device (device_type, width, p_watts, valve_turns)
      VALUES ('device', 1, 1, 1), ('valve', 80, NULL, 3), ('pump', 90, 2000, NULL)`);
    await s.rows("UPDATE vw_merge_device SET width = width + 1, year = 2000");
    await s.rows("UPDATE vw_merge_device SET device_type = 'pump', p_watts = 5000 WHERE id = 2");
    expect(await s.rows("SELECT pump_id, fk_device, width, kilowatts, year FROM vw_pump ORDER BY 1")).toEqual([
      [70, 3, 91, 2, 2000],
      [71, 2, 81, 5, 2000],
    ]);
    expect(await s.rows("SELECT FROM valve")).toEqual([]);
    expect(await s.rows("DELETE FROM vw_merge_device RETURNING id")).toHaveLength(3);
    expect(await s.rows("SELECT FROM device")).toEqual([]);
  });

  test("later SQL replaces the earlier SQL only if it has a whole copy of it", async () => {
    const add = "NEW.year := NEW.year + 1;";
    const later = [`IF false THEN ${add} END IF;`, `${add} NEW.label := 'x';`, `NEW.label := 'x';\n${add}\n`];
    const hooks = later.map((pre, at) =>
      multipleInheritance([
        { table: "device", joins: { pump: { table: "pump" } }, insert_trigger: { pre: add } },
        { view_name: `v${at}`, type_name: `t${at}`, insert_trigger: { pre } },
      ]),
    );
    const s = await town(async (db) => {
      for (const hook of hooks) await hook(db);
    });
    for (const at of later.keys()) await s.rows(`INSERT INTO v${at} (t${at}, year) VALUES ('device', 0)`);
    expect(await s.rows("SELECT year FROM device")).toEqual([[1], [1], [1]]);
  });

  test("a later file extends an earlier one, however it was saved", async () => {
    const folder = folderWith({
      "base.yaml": `table: device
allow_type_change: No
pkey_default_value: True
additional_columns: { y: "{srid} + 1" }
insert_trigger: { declare: [note text], pre: "note := {greeting} || ' {{}}';" }
joins:
  valve: { table: valve, skip_columns: [geom], insert_values: { turns: "NEW.width * 2 -- twice" } }
  pump: { table: pump }`,
      "local.yaml": Buffer.from(
        `\uFEFFinsert_trigger: { pre: "NEW.label := note;" }
joins:
  pump: null
  valve: { skip_columns: [id] }
  canton:
    { table: extra, alias: e, join_on: e.fk_device = device.id, skip_columns: [fk_device], remap_columns: { fk_device: id },
      prefix: ag_, read_only: false, where_clause: e.fk_device = OLD.id }`.replaceAll("\n", "\r\n"),
        "utf16le",
      ),
    });
    const files = [join(folder, "base.yaml"), pathToFileURL(join(folder, "local.yaml"))];
    const hook = multipleInheritance(files, { variables: { srid: 2056, greeting: "it's $body$" } });
    const s = await town(hook, "CREATE TABLE extra (fk_device int, code text); INSERT INTO device (id) VALUES (50)");
    await s.apply(step(hook));
    expect(await s.columns("vw_merge_device")).toBe(
      "device_type id fk_maker fk_seller label year turns width y ag_code",
    );
    await s.rows("INSERT INTO vw_merge_device (device_type, width, ag_code) VALUES ('valve', 4, 'new')");
    await s.rows("UPDATE vw_merge_device SET ag_code = 'old' WHERE id = 50");
    expect(await s.rows("SELECT id, label, turns, y, ag_code FROM vw_merge_device ORDER BY 1")).toEqual([
      [1, "it's $body$ {}", 8, 2057, "new"],
      [50, null, null, 2057, "old"],
    ]);
    await expect(s.rows("UPDATE vw_merge_device SET device_type = 'valve'")).rejects.toThrow("Type change not allowed");
  });

  test("simple joins follow fkey, and skip, remap and prefix columns", async () => {
    const joins = {
      maker: { table: "maker", fkey: "fk_maker", prefix: "maker_", skip_columns: ["id", "secret"] },
      seller: { table: "maker", fkey: "fk_seller", prefix: "seller_", remap_columns: { name: "sold_by" } },
    };
    const s = await town(simpleJoins({ table: "device", joins }), "INSERT INTO device VALUES (1, 1, '', 1, 2)");
    expect(await s.columns("vw_device")).toBe(
      "id fk_maker fk_seller label year maker_name seller_id sold_by seller_secret",
    );
    expect(await s.rows("SELECT maker_name, sold_by FROM vw_device")).toEqual([["Acme", "Bolt"]]);
  });

  test("names may be keywords, mixed in case, odd or long", async () => {
    const view_name = `Ünï "view" ${"x".repeat(48)}`;
    const s = await town(
      multipleInheritance({ table: "Order", view_name, joins: { "it's": { table: '"a.b"', prefix: "My " } } }),
      `CREATE TABLE "Order" ("Key" serial PRIMARY KEY, "select" text, found text);
       CREATE TABLE "a.b" ("Key" int REFERENCES "Order", "50% ""$body$""" text)`,
    );
    const view = `"${view_name.replaceAll('"', '""')}"`;
    await s.rows(`INSERT INTO ${view} VALUES ('it''s', NULL, 'f', 's', 'v')`);
    await s.rows(`UPDATE ${view} SET "My 50% ""$body$""" = 'w'`);
    expect(await s.rows('SELECT * FROM "Order" NATURAL JOIN "a.b"')).toEqual([[1, "s", "f", "w"]]);
  });

  test("tables may be called old and new, and an update reports the key that the row keeps", async () => {
    const s = await town(
      multipleInheritance({ table: "old", joins: { new: { table: "new" } } }, { createJoins: true }),
      "CREATE TABLE old (id serial PRIMARY KEY, a text); CREATE TABLE new (id int PRIMARY KEY REFERENCES old, b text)",
    );
    await s.rows("INSERT INTO vw_merge_old (old_type) VALUES ('new'); INSERT INTO vw_new (a) VALUES ('second')");
    expect(await s.value("UPDATE vw_merge_old SET id = 9, a = 'a', b = 'b' WHERE id = 1 RETURNING id")).toBe(1);
    await s.rows("DELETE FROM vw_new WHERE id = 2");
    expect(await s.rows("SELECT * FROM old NATURAL LEFT JOIN new")).toEqual([[1, "a", "b"]]);
  });

  test("the helpers write the parts of a view of one's own", async () => {
    const s = await town(async (db) => {
      const mapping = { table: "device", prefix: "d_", remapColumns: { id: "key" }, skipColumns: ["fk_seller"] };
      const list = await selectColumns(db, {
        ...mapping,
        tableAlias: "d",
        columnsOnTop: ["year"],
        columnsAtEnd: ["id"],
      });
      const insert = await insertCommand(db, {
        ...mapping,
        pkey: "id",
        coalescePkeyDefault: true,
        returning: "id INTO NEW.key",
      });
      const update = await updateCommand(db, { ...mapping, updateValues: { label: "upper(NEW.d_label)" } });
      await db.query(`CREATE VIEW own AS SELECT ${list} FROM device d;
        CREATE FUNCTION write() RETURNS trigger LANGUAGE plpgsql AS $$
        BEGIN IF TG_OP = 'INSERT' THEN ${insert} ELSE ${update} END IF; RETURN NEW; END $$;
        CREATE TRIGGER write INSTEAD OF INSERT OR UPDATE ON own FOR EACH ROW EXECUTE FUNCTION write()`);
    });
    expect(await s.columns("own")).toBe("d_year d_fk_maker d_label key");
    expect(await s.rows("INSERT INTO own (d_label) VALUES ('a'), ('b') RETURNING key")).toEqual([[1], [2]]);
    await s.rows("UPDATE own SET d_year = 1 WHERE key = 2");
    expect(await s.rows("SELECT label, year FROM device ORDER BY id")).toEqual([
      ["a", null],
      ["B", 1],
    ]);
  });

  test("a mistake is named", async () => {
    const s = await inSchema(TABLES);
    const folder = folderWith({ "bad.yaml": "table: [", "typo.yaml": "joins: { valve: { prefx: v } }" });
    const cases: [(db: Db) => Promise<unknown>, string][] = [
      [multipleInheritance(join(folder, "absent.yaml")), "absent.yaml: no such file"],
      [multipleInheritance(join(folder, "bad.yaml")), "bad.yaml is not valid YAML"],
      [
        multipleInheritance([DEVICES, join(folder, "typo.yaml")]),
        'typo.yaml: joins.valve has the unknown key "prefx". Did you mean "prefix"?',
      ],
      [multipleInheritance([DEVICES, { view_name: "é".repeat(32) }]), "has over 63 bytes"],
      [multipleInheritance({ table: "device" }), 'needs the key "joins"'],
      [multipleInheritance([DEVICES, { merge_columns: ["depth"] }]), 'has no child with the column "depth"'],
      [multipleInheritance([DEVICES, { additional_columns: { a: "{SRID}" } }]), "{SRID}, which is not a variable"],
      [multipleInheritance([DEVICES, { joins: { pump: { skip_columns: ["wats"] } } }]), 'Did you mean "watts"?'],
      [
        simpleJoins({ table: "device", joins: { maker: { table: "maker" } } }),
        "several foreign keys (fk_maker, fk_seller)",
      ],
      [
        simpleJoins({ table: "device", joins: { maker: { table: "maker", fkey: "fk_maker" } } }),
        'column "id" more than once',
      ],
      [singleInheritance({ parentTable: "maker", childTable: "valve" }), "valve has no foreign key to"],
      [
        (db) => insertCommand(db, { table: "device", innerDefaults: { label: "year", year: "label" } }),
        "refer to each other in a loop",
      ],
    ];
    for (const [hook, message] of cases) expect((await failure(s.apply(step(hook)))).message).toContain(message);
  });
});
