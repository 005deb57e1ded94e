import type { Column, ColumnType } from "../model.js";
import { literal, splitName } from "../sql.js";
import { type Plan, partOf } from "./plan.js";
import { altersSilently, holdsAllValues, modifiers } from "./widening.js";

/** How the values of a column get from one type to another. */
export interface Conversion {
  /** The expression of USING, if the server cannot assign the values as they are. */
  using?: string | undefined;
  /** How the conversion may alter values. Absent if the new type is known to hold each old value as it is. */
  loss?: string | undefined;
  /** Whether the loss alters a value without raising an error. */
  isSilent?: boolean | undefined;
  /** Whether the server has to rewrite the table. */
  rewrites: boolean;
}

/**
 * A cast never names a length or a domain, since an explicit cast to varchar(n) cuts a text short without a word. The
 * server then assigns the result to the column, and that fails for a text that is too long.
 */
export function conversionOf(plan: Plan, old: Column, next: Column): Conversion {
  const [from, to] = [old.type, next.type];
  const isReplaced = plan.gone.has(`TYPE ${from.base}`);
  const isSame = from.base === to.base && from.array === to.array && !isReplaced;
  const cast = isReplaced ? undefined : plan.from.casts.get(`${from.base} AS ${to.base}`);
  const isAssignable =
    isSame || (from.array === to.array && (cast ? cast !== "e" : to.textual)) || (to.textual && !to.array);
  const isDirect = from.array === to.array ? cast !== undefined || from.textual : from.textual && !from.array;
  const brackets = to.array ? "[]" : "";
  const viaText = isDirect ? "" : `::text${from.array && to.array ? "[]" : ""}`;
  const using = isAssignable ? undefined : `${old.name}${viaText}::${to.base}${brackets}`;
  const spatial = isSame && !to.array ? spatialConversion(old.name, from, to) : undefined;
  if (spatial) return spatial;
  const missing = missingLabels(plan, from, to);
  if (missing) {
    const loss = `no longer accepts ${missing.map(literal).join(", ")}. The migration fails if a row holds such a value`;
    return { using, loss: missing.length > 0 ? loss : undefined, rewrites: true };
  }
  const labels = partOf(plan.from, "enum", `TYPE ${from.base}`)?.labels;
  const widens =
    from.array === to.array && (from.underlying === to.underlying ? !isReplaced : holdsAllValues(from, to, labels));
  const isRelabelled = (isSame || (from.textual && to.textual)) && !to.array && to.base !== "bpchar";
  const keepsScale = to.base !== "numeric" || !modifiers(to)[0] || modifiers(from)[1] === modifiers(to)[1];
  const loss = widens
    ? undefined
    : `changes from ${from.sql} to ${to.sql}, which may round, alter or refuse its values`;
  const isSilent = !widens && !partOf(plan.to, "enum", `TYPE ${to.base}`) && altersSilently(from, to);
  return { using, loss, isSilent, rewrites: !(widens && isRelabelled && keepsScale && to.sql === to.underlying) };
}

/** Returns the values of one enum that another lacks, if both types are enums. */
function missingLabels(plan: Plan, from: ColumnType, to: ColumnType): string[] | undefined {
  const [old, next] = [partOf(plan.from, "enum", `TYPE ${from.base}`), partOf(plan.to, "enum", `TYPE ${to.base}`)];
  return old && next && from.array === to.array
    ? old.labels.filter((label) => !next.labels.includes(label))
    : undefined;
}

/** Converts between two of PostGIS's geometry types, such as `geometry(Point,4326)` and `geometry(MultiPointZ,2056)`. */
function spatialConversion(column: string, from: ColumnType, to: ColumnType): Conversion | undefined {
  const [prefix, own] = splitName(to.base);
  if (own !== "geometry" || from.underlying === to.underlying) return undefined;
  if (modifiers(to).length === 0) return { rewrites: false };
  const shapeOf = (type: ColumnType): { shape: string; extra: string; srid: string } => {
    const [whole = "", srid = "0"] = modifiers(type);
    const shape = whole.replace(/Z?M?$/, "");
    return { shape, extra: whole.slice(shape.length), srid };
  };
  const [old, next] = [shapeOf(from), shapeOf(to)];
  const losses: string[] = [];
  let using = column;
  if (next.shape === `Multi${old.shape}`) using = `${prefix}ST_Multi(${using})`;
  else if (old.shape === `Multi${next.shape}`) {
    using = `CASE ${prefix}ST_NumGeometries(${using}) WHEN 1 THEN ${prefix}ST_GeometryN(${using}, 1) ELSE ${using} END`;
    losses.push("refuses a geometry of several parts");
  } else if (next.shape !== old.shape && next.shape !== "Geometry") losses.push("refuses a geometry of another shape");
  const reshaped = using;
  if (old.shape && old.extra !== next.extra) {
    using = `${prefix}ST_Force${{ Z: "3DZ", M: "3DM", ZM: "4D" }[next.extra] ?? "2D"}(${using})`;
    losses.push("drops the dimensions that the new type lacks, and sets new dimensions to 0");
  }
  if (old.shape && old.srid !== next.srid && next.srid !== "0") {
    using = `${prefix}${old.srid === "0" ? "ST_SetSRID" : "ST_Transform"}(${using}, ${next.srid})`;
    losses.push(
      old.srid === "0" ? `declares its coordinates to be in SRID ${next.srid}` : "transforms its coordinates",
    );
  }
  const loss = losses.length > 0 ? `changes from ${from.sql} to ${to.sql}, which ${losses.join(", and ")}` : undefined;
  return { using: using === column ? undefined : using, loss, isSilent: using !== reshaped, rewrites: true };
}
