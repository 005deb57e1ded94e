import { DatabaseError, type Db } from "../../src/index.js";
import { quoteText } from "../sql-text.js";
import type { Findings } from "./findings.js";
import type { Request } from "./request.js";

/** Degrees of longitude and latitude. `east` is above 180 if the area crosses that meridian. */
export interface Area {
  west: number;
  south: number;
  east: number;
  north: number;
}

/** A coordinate system, as spatial_ref_sys describes it. */
export interface System {
  srid: number;
  /** Its definition as a PROJ string. */
  proj: string;
  /** Where it is used, if EPSG says so. */
  area: Area | undefined;
}

/** How coordinates get from one system to the other. */
export interface Move {
  source: System;
  target: System;
  /** Returns SQL for the geometry `value` in the target system. */
  of(value: string): string;
}

const LV03 = [21780, 21781, 21782, 4149];
const LV95 = [2056, 4150];

/** Looks up both systems. Resolves to nothing, and adds a problem, if the move cannot work. */
export async function planMove(db: Db, request: Request, findings: Findings): Promise<Move | undefined> {
  const { from, to, grid, relabel } = request;
  // A wrong label need not be a system that exists, and a rollback must be able to put it back.
  const wrongLabel = relabel ? (request.isRollback ? to : from) : undefined;
  const source = await readSystem(db, from, from === wrongLabel, findings);
  const target = await readSystem(db, to, to === wrongLabel, findings);
  if (!source || !target) return undefined;
  if (relabel) return { source, target, of: (value) => `ST_SetSRID(${value}, ${to})` };
  const isSwiss = (LV03.includes(from) && LV95.includes(to)) || (LV95.includes(from) && LV03.includes(to));
  if (grid === undefined) {
    if (isSwiss)
      findings.warnings.push(
        "Between LV03 and LV95, the result can be more than a metre off without the CHENyx06 grid, which the server " +
          'uses only if it finds the file by itself. To make sure that the grid is used, pass grid: "CHENYX06a.gsb".',
      );
    return { source, target, of: sparingUnknownHeights((value) => `ST_Transform(${value}, ${to})`) };
  }
  // The Swiss grid leads from LV03 to LV95, whichever way the step goes.
  const isBackwards = isSwiss ? LV95.includes(from) : request.isRollback;
  // With "@null", PROJ takes the other datum as the one that the grid leads to. An SRID there would add a second shift.
  const [sourceGrid, targetGrid] = isBackwards ? ["@null", grid] : [grid, "@null"];
  const definitions = [withGrid(source, sourceGrid), withGrid(target, targetGrid)].map(quoteText).join(", ");
  const move: Move = {
    source,
    target,
    of: sparingUnknownHeights((value) => `ST_SetSRID(ST_Transform(${value}, ${definitions}), ${to})`),
  };
  return (await hasGrid(db, move, grid, findings)) ? move : undefined;
}

/**
 * QGIS stores an unknown height as NaN, and PROJ then makes X and Y NaN too. So the heights of such a geometry change
 * places with its measures while it is transformed. The measures are scaled to a height of almost zero, by a power of
 * two, which loses no digit.
 */
function sparingUnknownHeights(transform: Move["of"]): Move["of"] {
  const scaled = (value: string, power: number): string =>
    `ST_Scale(${value}, ST_MakePoint(1, 1, 1, 2::float8 ^ (${power})))`;
  const swapped = (value: string): string => `ST_SwapOrdinates(${value}, 'zm')`;
  const spared = (value: string): string => scaled(swapped(transform(swapped(scaled(value, -100)))), 100);
  return (
    value,
  ) => `CASE WHEN ST_Zmflag(${value}) < 2 OR strpos(ST_AsText(ST_Force3DZ(${value})), 'NaN') = 0 THEN ${transform(value)}
    WHEN ST_Zmflag(${value}) = 2 THEN ST_Force3DZ(${spared(`ST_Force4D(${value})`)}) ELSE ${spared(value)} END`;
}

async function readSystem(
  db: Db,
  srid: number,
  mayBeUnknown: boolean,
  findings: Findings,
): Promise<System | undefined> {
  const [row] = await db.sql<{ proj: string; epsg: number | null }>`
    SELECT coalesce(proj4text, '')::text AS proj, CASE WHEN upper(auth_name) = 'EPSG' THEN auth_srid END AS epsg
    FROM spatial_ref_sys WHERE srid = ${srid}`;
  if (row) return { srid, proj: row.proj, area: row.epsg === null ? undefined : await areaOf(row.epsg) };
  if (srid === 0 || mayBeUnknown) return { srid, proj: "", area: undefined };
  findings.problems.push(`SRID ${srid} is not in the table spatial_ref_sys.`);
  return undefined;
}

/** PostGIS before 3.4 cannot tell a system's area of use. */
async function areaOf(epsg: number): Promise<Area | undefined> {
  const { EPSG_AREAS } = await import("./epsg-areas.js");
  const box = new RegExp(`^(.*):(.* )?${epsg}( |$)`, "m").exec(EPSG_AREAS)?.[1];
  if (box === undefined) return undefined;
  const [west = 0, south = 0, east = 0, north = 0] = box.split(" ").map(Number);
  return { west, south, east, north };
}

/** The ellipsoids of the datums that a PROJ string can name. */
const ELLIPSOIDS: Record<string, string> = {
  WGS84: "WGS84",
  GGRS87: "GRS80",
  NAD83: "GRS80",
  NAD27: "clrk66",
  potsdam: "bessel",
  carthage: "clrk80ign",
  hermannskogel: "bessel",
  ire65: "mod_airy",
  nzgd49: "intl",
  OSGB36: "airy",
};

/** A named datum brings a shift of its own, which would take the grid's place. */
function withGrid({ proj }: System, grid: string): string {
  const bare = proj
    .replace(/\+(towgs84|nadgrids)=\S+/g, "")
    .replace(/\+datum=(\S+)/, (datum, name: string) => (ELLIPSOIDS[name] ? `+ellps=${ELLIPSOIDS[name]}` : datum));
  return `${bare.trim()} +nadgrids=${grid}`;
}

/** Tries the grid on one point, so that a missing file is refused on an empty table too. */
async function hasGrid(db: Db, { source, of }: Move, grid: string, findings: Findings): Promise<boolean> {
  const { west = 0, south = 0, east = 0, north = 0 } = source.area ?? {};
  const middle = `ST_Transform(ST_SetSRID(ST_MakePoint(${(west + east) / 2}, ${(south + north) / 2}), 4326), ${source.srid})`;
  const failure = await failureOf(db, () =>
    db.query(`SELECT ${of(source.area ? middle : "ST_MakePoint(0, 0)")} IS NULL`),
  );
  // A grid need not cover the middle of the area.
  if (failure === undefined || /outside/i.test(failure)) return true;
  findings.problems.push(
    `The database server cannot use the grid ${grid} (${failure}). The file must be in its folder of PROJ data, or have a full path.`,
  );
  return false;
}

/** Resolves to the message with which PostGIS refuses `work`, if it does. */
export async function failureOf(db: Db, work: () => Promise<unknown>): Promise<string | undefined> {
  try {
    await db.savepoint(work);
    return undefined;
  } catch (error) {
    if (error instanceof DatabaseError && error.engineCode === "XX000") return error.message.split("\n")[0];
    throw error;
  }
}
