import type { Viewable } from "../metamodel.js";
import { labelRows, metaAttributeRows, modelRows } from "./descriptions.js";
import { type Draft, type DraftColumn, pointer } from "./draft.js";
import type { Mapping } from "./mapping.js";
import { settingsOf } from "./options.js";
import type { Contents } from "./schema.js";

const optional = (name: string, type: string | number): DraftColumn => ({
  name,
  type: typeof type === "number" ? `varchar(${type})` : type,
});
const required = (name: string, type: string | number): DraftColumn => ({ ...optional(name, type), notNull: true });

function table(name: string, columns: DraftColumn[], more: Partial<Draft>): Draft {
  return { name: `t_ili2db_${name}`, kind: "system", columns, ...more };
}

/** Returns the tables in which ili2pg records its imports. They begin empty. */
export function importTables({ options }: Mapping): Draft[] {
  const logged = (name: string, columns: DraftColumn[], more: Partial<Draft> = {}) =>
    table(name, [required("t_id", "bigint"), ...columns], { primaryKey: ["t_id"], ...more });
  // The log of imports outlives the datasets and baskets, so it has no foreign keys to them.
  const loose = (name: string) => ({ ...required(name, "bigint"), indexed: options.createFkIdx });
  const baskets = [
    logged("basket", [
      pointer(options, "dataset", "t_ili2db_dataset"),
      required("topic", 200),
      optional("t_ili_tid", 200),
      required("attachmentkey", 200),
      optional("domains", 1024),
    ]),
    logged("dataset", [optional("datasetname", 200)], { unique: [["datasetname"]] }),
  ];
  if (!options.createImportTabs) return baskets;
  return [
    ...baskets,
    logged("import", [
      loose("dataset"),
      required("importdate", "timestamp"),
      required("importuser", 40),
      optional("importfile", 200),
    ]),
    logged("import_basket", [
      { ...pointer(options, "importrun", "t_ili2db_import"), notNull: true },
      loose("basket"),
      optional("objectcount", "integer"),
    ]),
  ];
}

/** Returns the tables that describe the mapping, with their rows. Call it when all other tables are made. */
export function mappingTables(mapping: Mapping, viewables: Viewable[]): Draft[] {
  const { options, names } = mapping;
  // ili2pg gives a primary key of two columns a second unique index.
  const keyed = (contents: Contents) => ({
    primaryKey: contents.key,
    unique: contents.key.length > 1 ? [contents.key] : [],
    contents,
  });
  const tagged = [required("tag", 1024), required("setting", 8000)];
  const inheritance = viewables.map((each) => ({
    thisclass: each.qualifiedName,
    baseclass: each.base?.qualifiedName ?? null,
  }));
  const tables = [
    table(
      "inheritance",
      [required("thisclass", 1024), optional("baseclass", 1024)],
      keyed({ key: ["thisclass"], rows: inheritance }),
    ),
    table(
      "settings",
      [required("tag", 60), optional("setting", 8000)],
      keyed({ key: ["tag"], rows: settingsOf(options).map(([tag, setting]) => ({ tag, setting })) }),
    ),
    table("trafo", [required("iliname", 1024), required("tag", 1024), required("setting", 1024)], {
      contents: { key: ["iliname", "tag"], rows: mapping.transformations.rows() },
    }),
    table(
      "model",
      [
        required("filename", 250),
        required("iliversion", 3),
        required("modelname", "text"),
        required("content", "text"),
        required("importdate", "timestamp"),
      ],
      keyed({ key: ["modelname", "iliversion"], rows: modelRows(mapping), stamped: "importdate" }),
    ),
    table(
      "classname",
      [required("iliname", 1024), required("sqlname", 1024)],
      keyed({ key: ["iliname"], rows: names.tableRows() }),
    ),
    table(
      "attrname",
      [required("iliname", 1024), required("sqlname", 1024), required("colowner", 1024), optional("target", 1024)],
      keyed({ key: ["colowner", "sqlname"], rows: names.columnRows() }),
    ),
    table(
      "column_prop",
      [required("tablename", 255), optional("subtype", 255), required("columnname", 255), ...tagged],
      {
        contents: { key: ["tablename", "subtype", "columnname", "tag"], rows: mapping.columnProperties.rows() },
      },
    ),
    table("table_prop", [required("tablename", 255), ...tagged], {
      contents: { key: ["tablename", "tag"], rows: mapping.tableProperties.rows() },
    }),
  ];
  // These rows name more tables, for classes that have none. ili2pg has written t_ili2db_classname by then.
  if (options.createMetaInfo) {
    const columns = [required("ilielement", 255), required("attr_name", 1024), required("attr_value", 8000)];
    const contents = { key: ["ilielement", "attr_name"], rows: metaAttributeRows(mapping) };
    tables.push(table("meta_attrs", columns, { contents }));
  }
  if (options.createNlsTab) {
    const columns = [
      required("ilielement", 255),
      optional("lang", 20),
      optional("uivariant", 30),
      optional("label", 70),
      optional("mnemonic", 20),
      optional("tooltip", 200),
      optional("descr", "text"),
      optional("symbol", "bytea"),
    ];
    tables.push(
      table("nls", columns, { contents: { key: ["ilielement", "lang", "uivariant"], rows: labelRows(mapping) } }),
    );
  }
  return tables;
}
