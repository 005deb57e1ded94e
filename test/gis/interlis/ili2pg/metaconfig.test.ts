import { join } from "node:path";
import { expect, test } from "vitest";
import { mapModels } from "../../../../gis/interlis/ili2pg/map-models.js";
import { readMetaconfig } from "../../../../gis/interlis/ili2pg/metaconfig.js";
import {
  ILI2PG_DEFAULTS,
  MODEL_BAKER_DEFAULTS,
  optionsFromSettings,
  settingsOf,
} from "../../../../gis/interlis/ili2pg/options.js";
import { readModels } from "../../../../gis/interlis/read-models.js";
import { type Files, folderWith } from "../../../support/files.js";

function read(main: string | Buffer, others: Files = {}) {
  const folder = folderWith({ "main.ini": main, ...others });
  return readMetaconfig(join(folder, "main.ini"), { modeldir: folder, offline: true });
}

const SECTION = "[ch.ehi.ili2db]\n";

test("the keys change Model Baker's defaults, and a file wins over its bases", async () => {
  const { options, notes } = await read(
    `[CONFIGURATION]\nbaseConfig = file:sub/first.ini;sub/second.ini\n${SECTION}strokeArcs = False # arcs\ncreateEnumTabs=true\nmodels="A;B"`,
    {
      "sub/first.ini": `[CONFIGURATION]\nbaseConfig=../main.ini\n${SECTION}strokeArcs=true\ncreateSingleEnumTab=true\ndefaultSrsCode=21781`,
      "sub/second.ini": `${SECTION}defaultSrsCode=4326\nsmart2Inheritance=true\nnameByTopic=true\npreScript=NULL`,
    },
  );
  const changed = {
    strokeArcs: false,
    enumTables: "multiTable",
    models: ["A", "B"],
    defaultSrsCode: 21781,
    inheritance: "smart2",
    naming: "topic",
  };
  expect(options).toEqual({ ...MODEL_BAKER_DEFAULTS, ...changed, metaConfigFile: "main.ini" });
  expect(notes).toEqual([]);
  expect(settingsOf(optionsFromSettings(new Map(settingsOf(options))))).toEqual(settingsOf(options));
});

test("metaConfigParamsOnly turns Model Baker's defaults off, in a file saved in any ordinary way", async () => {
  const text = `\uFEFF[CONFIGURATION]\r\nqgis.modelbaker.metaConfigParamsOnly=true\r\n${SECTION}createFk=true`;
  for (const saved of [text, Buffer.from(text, "utf16le")]) {
    expect((await read(saved)).options).toEqual({ ...ILI2PG_DEFAULTS, createFk: true, metaConfigFile: "main.ini" });
  }
});

test("a default can be turned off", async () => {
  const { options } = await read(`${SECTION}createEnumTabsWithId=false\nnoSmartMapping=true\ncoalesceJson=true`);
  expect(options).toMatchObject({
    enumTables: undefined,
    inheritance: undefined,
    coalesceArray: undefined,
    coalesceJson: true,
  });
});

test("what is for QGIS or for data is passed over with a note", async () => {
  const { notes } =
    await read(`[CONFIGURATION]\nqgis.modelbaker.layertree=ilidata:x\nch.interlis.referenceData=ilidata:y
    ${SECTION}importTid=true\ncoalesceArray=false\n[qgis.modelbaker.qml]\n"Site (Point)"=ilidata:z`);
  expect(notes.map((note) => note.replace(/^.*main\.ini: /, ""))).toEqual([
    "qgis.modelbaker.layertree is ignored, since it is for QGIS.",
    "the data of ch.interlis.referenceData is not imported. Import it with ili2pg.",
    "[qgis.modelbaker.qml] is ignored, since it is for QGIS.",
    "importTid is ignored, since it does not change the schema.",
    "coalesceArray=false has no effect, as in ili2pg. Only noSmartMapping=true turns that option off.",
  ]);
});

test("meta-attributes from a repository change the mapping", async () => {
  const file = "<DatasetIdx16.File><path>marks.toml</path></DatasetIdx16.File>";
  const { options } = await read(`${SECTION}iliMetaAttrs=ilidata:marks`, {
    "ilidata.xml": `<TRANSFER><DATASECTION><DatasetIdx16.DataIndex><DatasetIdx16.DataIndex.DatasetMetadata><id>marks</id><version>1</version>
      <files><DatasetIdx16.DataFile><file>${file}</file></DatasetIdx16.DataFile></files>
      </DatasetIdx16.DataIndex.DatasetMetadata></DatasetIdx16.DataIndex></DATASECTION></TRANSFER>`,
    "marks.toml": '["Water_20240101.Network.Node.Notes"]\nili2db.mapping = "JSON"\n[Water.Gone]\na=b',
  });
  const { tables, notes } = mapModels(await readModels(join(import.meta.dirname, "models/Water.ili")), options);
  expect(tables.find(({ name }) => name === "node")?.columns).toContainEqual(
    expect.objectContaining({ name: "notes", type: "jsonb" }),
  );
  expect(notes).toContain("iliMetaAttrs has a section for Water.Gone, which is not in the models.");
});

test.for([
  ["t_id_Name=fid", "main.ini: the option t_id_Name is not supported."],
  ["postScript=after.sql", "the option postScript is not supported. Put the script's SQL into a migration of its own."],
  ["createFK=true", 'ili2pg has no option createFK. Did you mean "createFk"?'],
  ["constructor=true", "ili2pg has no option constructor."],
  ["createFk=yes", 'createFk must be true or false, and not "yes".'],
  ["defaultSrsCode=2056)", "defaultSrsCode must be a whole number from 1 to 998999"],
  ["defaultSrsAuth=ESRI", "defaultSrsAuth must be EPSG"],
  ["modelSrsCode=2056", "modelSrsCode must be a list such as"],
  [
    "smart1Inheritance=true\nsmart2Inheritance=true",
    "smart1Inheritance and smart2Inheritance cannot be used together.",
  ],
  ["idSeqMin=9\nidSeqMax=5", "idSeqMin must be less than idSeqMax"],
  ["createMetaInfo=false\niliMetaAttrs=a.toml", "iliMetaAttrs needs createMetaInfo=true."],
  ["createFk", "main.ini:2: expected `key = value` or `[section]`."],
  ["[CONFIGURATION]\nbaseConfig=ilidata:lost", "main.ini: ilidata:lost is in none of the repositories of modeldir."],
  ["[CONFIGURATION]\nbaseConfig=lost.ini", "lost.ini"],
])("%s is refused", async ([lines, reason]) => {
  await expect(read(SECTION + lines)).rejects.toThrow(reason);
});
