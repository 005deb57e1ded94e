import type { Backend } from "../../../src/backend.js";
import type { Row } from "../../../src/migration.js";
import { type SchemaObject, toSchemaObject } from "../../../src/schema/snapshot.js";
import { dialect } from "../dialect.js";

const HERE = "= DATABASE()";

/** Rows with the same kind and name are parts of one object, in order: their `part`s follow its definition. */
const QUERIES = [
  `SELECT 'tables' AS kind, table_name AS tbl, table_name AS name,
     CONCAT_WS(' ', table_type, CONCAT('ENGINE ', engine), CONCAT('COLLATE ', table_collation), NULLIF(create_options, '')) AS definition
   FROM information_schema.tables WHERE table_schema ${HERE} AND table_type NOT IN ('VIEW', 'SEQUENCE', 'TEMPORARY')`,
  `SELECT 'tables' AS kind, table_name AS tbl, table_name AS name,
     CONCAT_WS(' ', 'PARTITION', partition_name, subpartition_name, partition_method, partition_expression, partition_description) AS part
   FROM information_schema.partitions WHERE table_schema ${HERE} AND partition_name IS NOT NULL
   ORDER BY partition_ordinal_position, subpartition_ordinal_position`,
  `SELECT 'comments' AS kind, table_name AS tbl, CONCAT('tables ', table_name) AS name, table_comment AS definition
   FROM information_schema.tables WHERE table_schema ${HERE} AND table_type <> 'VIEW' AND table_comment <> ''`,
  `SELECT 'sequences' AS kind, table_name AS name FROM information_schema.tables WHERE table_schema ${HERE} AND table_type = 'SEQUENCE'`,
  `SELECT 'columns' AS kind, table_name AS tbl, column_name AS col, CONCAT(table_name, '.', column_name) AS name,
     CONCAT_WS(' ', column_type, CONCAT('COLLATE ', collation_name), IF(is_nullable = 'NO', 'NOT NULL', NULL),
       CONCAT('DEFAULT ', NULLIF(column_default, 'NULL')), NULLIF(extra, ''), NULLIF(generation_expression, '')) AS definition
   FROM information_schema.columns WHERE table_schema ${HERE}`,
  `SELECT 'comments' AS kind, table_name AS tbl, column_name AS col, CONCAT('columns ', table_name, '.', column_name) AS name,
     column_comment AS definition
   FROM information_schema.columns WHERE table_schema ${HERE} AND column_comment <> ''`,
  `SELECT IF(non_unique, 'indexes', 'constraints') AS kind, table_name AS tbl, CONCAT(table_name, '.', index_name) AS name,
     CONCAT_WS(' ', IF(non_unique, index_type, IF(index_name = 'PRIMARY', 'PRIMARY KEY', 'UNIQUE')), NULLIF(index_comment, '')
       /*M!100600 , IF(ignored = 'YES', 'IGNORED', NULL) */ /*!80000 , IF(is_visible = 'NO', 'INVISIBLE', NULL) */) AS definition,
     CONCAT_WS(' ', column_name /*!80013 , expression */, CONCAT('(', sub_part, ')'), IF(collation = 'D', 'DESC', NULL)) AS part
   FROM information_schema.statistics WHERE table_schema ${HERE} ORDER BY seq_in_index`,
  `SELECT 'constraints' AS kind, table_name AS tbl, CONCAT(table_name, '.', constraint_name, ' FOREIGN KEY') AS name,
     CONCAT('ON UPDATE ', update_rule, ' ON DELETE ', delete_rule) AS definition
   FROM information_schema.referential_constraints WHERE constraint_schema ${HERE}`,
  `SELECT 'constraints' AS kind, table_name AS tbl, CONCAT(table_name, '.', constraint_name, ' FOREIGN KEY') AS name,
     CONCAT(column_name, ' REFERENCES ', referenced_table_name, '.', referenced_column_name) AS part
   FROM information_schema.key_column_usage WHERE table_schema ${HERE} AND referenced_table_name IS NOT NULL ORDER BY ordinal_position`,
  // Only MariaDB's check_constraints has the table, and there a name is unique only within one.
  `SELECT 'constraints' AS kind, t.table_name AS tbl, CONCAT(t.table_name, '.', t.constraint_name, ' CHECK') AS name, c.check_clause AS definition
   FROM information_schema.table_constraints t JOIN information_schema.check_constraints c
     ON c.constraint_name = t.constraint_name /*M! AND c.table_name = t.table_name */
   WHERE t.table_schema ${HERE} AND c.constraint_schema ${HERE} AND t.constraint_type = 'CHECK'`,
  `SELECT 'views' AS kind, table_name AS tbl, table_name AS name,
     CONCAT_WS(' ', view_definition, 'SECURITY', security_type, 'CHECK', check_option) AS definition
   FROM information_schema.views WHERE table_schema ${HERE}`,
  `SELECT 'triggers' AS kind, event_object_table AS tbl, trigger_name AS name,
     CONCAT_WS(' ', action_timing, event_manipulation, 'ON', event_object_table, CONCAT('#', action_order), action_statement) AS definition
   FROM information_schema.triggers WHERE trigger_schema ${HERE}`,
  `SELECT 'functions' AS kind, CONCAT(routine_type, ' ', routine_name) AS name,
     CONCAT_WS(' ', IF(is_deterministic = 'YES', 'DETERMINISTIC', NULL), sql_data_access, 'SECURITY', security_type, routine_definition) AS definition
   FROM information_schema.routines WHERE routine_schema ${HERE}`,
  `SELECT 'functions' AS kind, CONCAT(routine_type, ' ', specific_name) AS name,
     CONCAT_WS(' ', COALESCE(parameter_mode, 'RETURNS'), parameter_name, dtd_identifier) AS part
   FROM information_schema.parameters WHERE specific_schema ${HERE} ORDER BY ordinal_position`,
  `SELECT 'events' AS kind, event_name AS name,
     CONCAT_WS(' ', event_type, execute_at, interval_value, interval_field, status, 'DO', event_definition) AS definition
   FROM information_schema.events WHERE event_schema ${HERE}`,
];

export async function snapshot(backend: Backend): Promise<SchemaObject[]> {
  const select = async (sql: string): Promise<Row[]> => (await backend.query(sql)).rows;
  const [here] = await select("SELECT DATABASE() AS name");
  const ownName = `${dialect.quoteName(String(here?.name))}.`;
  const objects = new Map<string, SchemaObject & { parts: string[] }>();
  for (const sql of QUERIES) {
    for (const row of await select(sql)) {
      const key = `${row.kind} ${row.name}`;
      const object = objects.get(key) ?? { ...toSchemaObject(row), parts: [] };
      if (row.part !== undefined) object.parts.push(String(row.part));
      objects.set(key, object);
    }
  }
  // No catalogue of MariaDB's has the settings of a sequence: each is a table of one row.
  const sequences = [...objects.values()].filter(({ kind }) => kind === "sequences");
  for (const sequence of sequences) {
    const [row] = await select(
      `SELECT CONCAT_WS(' ', 'START', start_value, 'INCREMENT', increment, 'MINVALUE', minimum_value, 'MAXVALUE', maximum_value,
         'CACHE', cache_size, IF(cycle_option, 'CYCLE', NULL)) AS definition FROM ${dialect.quoteName(sequence.name)}`,
    );
    sequence.definition = String(row?.definition);
  }
  return [...objects.values()]
    .filter(({ table }) => !sequences.some(({ name }) => name === table))
    .map(({ parts, definition, ...object }) => ({
      ...object,
      // The server writes the database's name into views and defaults.
      definition: (parts.length > 0 ? `${definition} (${parts.join(", ")})` : definition).replaceAll(ownName, ""),
    }));
}
