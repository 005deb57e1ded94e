// Writes gis/srid/epsg-areas.ts from the copy of the EPSG Dataset that PROJ ships.
import { writeFileSync } from "node:fs";
import Sqlite from "better-sqlite3";

const proj = new Sqlite(process.argv[2] ?? "/usr/share/proj/proj.db", { readonly: true });
const version = proj.prepare("SELECT value FROM metadata WHERE key = 'EPSG.VERSION'").pluck().get();
// A system with several areas of use gets the box around all of them.
const areas = proj
  .prepare(
    `SELECT box || ':' || group_concat(code, ' ') FROM (
       SELECT CAST(object_code AS integer) AS code,
         min(west_lon) || ' ' || min(south_lat) || ' ' || max(east_lon + 360 * (east_lon < west_lon)) || ' ' || max(north_lat) AS box
       FROM usage JOIN extent ON (extent.auth_name, extent.code) = (extent_auth_name, extent_code)
       WHERE object_auth_name = 'EPSG' AND object_table_name IN ('projected_crs', 'geodetic_crs', 'compound_crs')
       GROUP BY 1 HAVING box IS NOT NULL ORDER BY 1
     ) GROUP BY box ORDER BY min(code)`,
  )
  .pluck()
  .all();

writeFileSync(
  "gis/srid/epsg-areas.ts",
  `// Written by scripts/record-areas.ts. The areas come from the EPSG Geodetic Parameter Dataset ${version}, which IOGP
// owns. Its terms of use are at https://epsg.org/terms-of-use.html.

/** Each line has an area of use in degrees (west, south, east, north), a colon, and the EPSG codes of its systems. */
export const EPSG_AREAS: string = \`
${areas.join("\n")}
\`;
`,
);
