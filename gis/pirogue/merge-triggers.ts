import { quoteName, quoteText } from "../sql-text.js";
import type { Child, Merge } from "./merge.js";
import {
  aliased,
  defaulted,
  field,
  insertion,
  inTrigger,
  read,
  update,
  type Values,
  valuesOf,
  without,
} from "./statements.js";
import { type Column, keyOf } from "./tables.js";
import type { TriggerBody } from "./views.js";

type Row = "NEW" | "OLD";

/** Returns the three functions through which a merge view is written. */
export function mergeTriggers(merge: Merge): Record<"insert" | "update" | "delete", TriggerBody> {
  const { definition, view, type, key, sideJoins } = merge;
  const [parent, children] = [inTrigger(merge.parent), merge.children.map(inTrigger)];
  const { insert_trigger = {}, update_trigger = {}, allow_type_change = true, allow_parent_only = true } = definition;
  const kindOf = (row: Row): string => `${row}.${quoteName(type.name)}`;
  const [newKey, oldKey] = [field("NEW", parent, key.name), field("OLD", parent, key.name)];

  function byKind(row: Row, statementFor: (child: Child) => string, otherwise = "NULL;"): string {
    const branches = children.map(
      (child) => `WHEN ${kindOf(row)} = ${quoteText(child.label)} THEN\n${statementFor(child) || "NULL;"}`,
    );
    return branches.length === 0 ? "" : ["CASE", ...branches, `ELSE ${otherwise}`, "END CASE;"].join("\n");
  }

  const noKind = allow_parent_only
    ? undefined
    : `RAISE NOTICE '% type not known (%)', ${quoteText(view.name)}, ${kindOf("NEW")};`;
  const parentRow = `${read(parent, key.name)} = ${oldKey}`;
  const deleteChild = byKind(
    "OLD",
    (child) => `DELETE FROM ${aliased(child)} WHERE ${read(child, child.reference.name)} = ${oldKey};`,
  );
  const changeKind = allow_type_change
    ? `${deleteChild}\n${byKind("NEW", (child) => insertChild(child, oldKey, "required"))}`
    : `RAISE EXCEPTION 'Type change not allowed for %', ${quoteText(merge.alias)}
  USING HINT = 'You cannot switch from ' || ${kindOf("OLD")} || ' to ' || ${kindOf("NEW")};`;

  return {
    insert: {
      declare: insert_trigger.declare,
      statements: [
        insert_trigger.pre ?? "",
        defaulted(newKey, key.fallback),
        insertion(parent, valuesOf(parent), `${read(parent, key.name)} INTO ${newKey}`),
        byKind("NEW", (child) => insertChild(child, newKey, "all"), noKind),
        ...sideJoins.map((join) => join.insert),
        insert_trigger.post ?? "",
      ],
    },
    update: {
      declare: update_trigger.declare,
      statements: [
        update_trigger.pre ?? "",
        // As in Pirogue, the key stays as it is. RETURNING and the side tables must not get another.
        `${newKey} := ${oldKey};`,
        update(parent, without(valuesOf(parent), key.name), parentRow),
        `IF ${kindOf("OLD")} <> ${kindOf("NEW")} THEN\n${changeKind}\nEND IF;`,
        byKind("NEW", (child) => updateChild(child, oldKey), noKind),
        ...sideJoins.map((join) => join.update),
        update_trigger.post ?? "",
      ],
    },
    delete: { statements: [deleteChild, `DELETE FROM ${aliased(parent)} WHERE ${parentRow};`] },
  };
}

/** Returns the child's primary key, if that is not its reference to the parent and the view has it. */
function ownKeyOf(child: Child): Column | undefined {
  const key = keyOf(child.table);
  return key === child.reference || (key && child.skip?.includes(key.name)) ? undefined : key;
}

/** A row that changes its kind first gets only the "required" columns, and the update that follows writes the rest. */
function insertChild(child: Child, parentKey: string, which: "all" | "required"): string {
  const { reference, insertValues, table } = child;
  const ownKey = ownKeyOf(child);
  const all = valuesOf(child, new Map([[reference.name, parentKey], ...insertValues]));
  const isOptional = (column: Column): boolean =>
    column !== reference && column !== ownKey && (!column.isRequired || column.fallback !== null);
  const optional = table.columns.filter(isOptional).map(({ name }) => name);
  const needsKey = ownKey && !insertValues.has(ownKey.name);
  return [
    ...(needsKey ? [defaulted(field("NEW", child, ownKey.name), ownKey.fallback)] : []),
    insertion(child, which === "all" ? all : without(all, ...optional)),
  ].join("\n");
}

function updateChild(child: Child, parentKey: string): string {
  const { reference, updateValues } = child;
  const values: Values = valuesOf(child, new Map([[reference.name, parentKey], ...updateValues]));
  return update(child, values, `${read(child, reference.name)} = ${values.get(reference.name)}`);
}
