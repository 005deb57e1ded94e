import type { Db } from "../../src/index.js";
import { plural } from "../../src/text/phrases.js";
import { qualified, quoteName } from "../sql-text.js";
import { type GeometryColumn, seeingAllRows } from "./columns.js";
import type { Findings } from "./findings.js";
import type { Request } from "./request.js";
import { type Area, failureOf, type Move, type System } from "./systems.js";

/** A grid refines the usual shift between two datums by a few metres. One for another datum is off by far more. */
const MAX_GRID_DEVIATION_METRES = 100;

/** Reads the values of the columns, and reports those that would not arrive where they belong. */
export async function checkCoordinates(
  db: Db,
  request: Request,
  { move, columns }: { move: Move; columns: readonly GeometryColumn[] },
  findings: Findings,
): Promise<void> {
  const systems = systemsToCheck(request, move);
  for (const { srid } of systems.filter(({ area }) => !area))
    findings.warnings.push(
      `The area of use of SRID ${srid} is not known, so the coordinates were not checked against it.`,
    );
  for (const column of columns) {
    const failure = await failureOf(db, () =>
      seeingAllRows(db, column, async () => {
        if (await isWithin(db, request, column, systems, findings))
          await checkMove(db, request, column, move, findings);
      }),
    );
    if (failure) findings.problems.push(`${column.label} has coordinates that cannot be transformed (${failure}).`);
  }
}

/** Relabelling says that the coordinates were in the target system all along, and its rollback says nothing. */
function systemsToCheck({ checkArea = true, relabel, isRollback }: Request, { source, target }: Move): System[] {
  if (!checkArea) return [];
  if (!relabel) return [source, target];
  return isRollback || target.srid === 0 ? [] : [target];
}

async function isWithin(
  db: Db,
  request: Request,
  column: GeometryColumn,
  systems: System[],
  { problems }: Findings,
): Promise<boolean> {
  const known = systems.flatMap(({ srid, area }) => (area ? [{ srid, area }] : []));
  if (known.length === 0) return true;
  const value = quoteName(column.column);
  const degrees = `ST_Transform(ST_SetSRID(ST_Force2D(${value}), ${request.relabel ? request.to : request.from}), 4326)::box3d`;
  const firstFault = known.map(({ area }, index) => `WHEN NOT (${holds(area)}) THEN ${index}`).join(" ");
  // OFFSET keeps the planner from transforming a row once for each comparison.
  const [found] = await db.query<{ fault: number; count: number; example: string }>(
    `SELECT fault, count(*)::int, min(format('%s %s', ST_XMin(value), ST_YMin(value))) AS example FROM (
       SELECT value, CASE ${firstFault} END AS fault
       FROM (SELECT ${value} AS value, ${degrees} AS box FROM ${qualified(column)} WHERE NOT ST_IsEmpty(${value}) OFFSET 0) boxes
     ) judged WHERE fault IS NOT NULL GROUP BY fault ORDER BY fault`,
  );
  if (!found) return true;
  problems.push(
    `${column.label} has ${plural(found.count, "value")} outside the area of SRID ${known[found.fault]?.srid}, such as at ${found.example}. ` +
      "The axes may be swapped, or the SRID may be wrong. If the coordinates are right, pass checkArea: false.",
  );
  return false;
}

/**
 * Returns the condition that `box` lies in an area, or near it. A system is often used beyond its official area, as
 * one UTM zone is for a whole country.
 */
function holds({ west, south, east, north }: Area): string {
  const [across, along] = [Math.max(1, (east - west) * 0.75), Math.max(1, (north - south) / 2)];
  const isBetween = (longitude: string): string => {
    const offset = `(${longitude} - (${west - across}))`;
    return `abs(${longitude}) <= 360 AND ${offset} - 360 * floor(${offset} / 360) <= ${east - west + 2 * across}`;
  };
  return [
    `ST_YMin(box) >= ${Math.max(-90, south - along)} AND ST_YMax(box) <= ${Math.min(90, north + along)}`,
    isBetween("ST_XMin(box)"),
    isBetween("ST_XMax(box)"),
  ].join(" AND ");
}

async function checkMove(
  db: Db,
  request: Request,
  column: GeometryColumn,
  move: Move,
  findings: Findings,
): Promise<void> {
  const { relabel, grid, to } = request;
  if (relabel) return;
  const [value, table] = [quoteName(column.column), qualified(column)];
  const [{ arcs } = { arcs: 0 }] = await db.query<{ arcs: number }>(
    `SELECT count(*)::int AS arcs FROM ${table} WHERE ST_HasArc(${value}) AND NOT ST_IsEmpty(${value})`,
  );
  if (arcs > 0)
    findings.warnings.push(
      `${column.label} has ${plural(arcs, "value")} with arcs. Only the three points that define an arc are transformed, so the curve between them can shift.`,
    );
  const hasNaN = (force: string): string => `strpos(ST_AsText(${force}(${value})), 'NaN') > 0`;
  const [unmovable] = await db.query(
    `SELECT 1 FROM ${table}
     WHERE CASE ST_Zmflag(${value}) WHEN 3 THEN ${hasNaN("ST_Force3DZ")} AND ${hasNaN("ST_Force3DM")} END LIMIT 1`,
  );
  if (unmovable)
    findings.problems.push(
      `${column.label} has heights and measures that are NaN in one value, which cannot be transformed.`,
    );
  if (grid === undefined) return;
  // A point outside the grid fails here, where the column can be named.
  await db.query(`SELECT count(${move.of(value)}) FROM ${table}`);
  const onEarth = (point: string): string => `ST_Transform(${point}, 4326)::geography`;
  const [sample] = await db.query<{ metres: number }>(
    `SELECT ST_Distance(${onEarth(move.of("point"))}, ${onEarth(`ST_Transform(point, ${to})`)})::int AS metres
     FROM (SELECT ST_GeometryN(ST_Points(ST_Force2D(${value})), 1) AS point FROM ${table} WHERE NOT ST_IsEmpty(${value}) LIMIT 1) sample`,
  );
  if (sample && sample.metres > MAX_GRID_DEVIATION_METRES)
    findings.problems.push(
      `The grid ${grid} puts ${column.label} ${sample.metres} m from where PROJ puts it without the grid, so it is not a grid between these two datums.`,
    );
}
