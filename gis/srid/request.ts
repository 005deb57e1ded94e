import { argumentOf, flag, listOf, type Reader, record, refusal, text } from "../options.js";

export interface ChangeSridOptions {
  /** The table, as `name` or `schema.name`. */
  table?: string | undefined;
  /** The geometry column of `table`. Without it, the step takes every geometry column of the table. */
  column?: string | undefined;
  /** In place of `table`: the step takes every geometry column of the tables in these schemas. */
  schemas?: readonly string[] | undefined;
  /** Tables and columns to leave alone, as `schema.table` or `schema.table.column`. */
  except?: readonly string[] | undefined;
  from: number;
  to: number;
  /** The name or the path, on the database server, of a grid file that leads from the datum of `from` to that of `to`. */
  grid?: string | undefined;
  /** If true, the coordinates stay as they are and only get another SRID. */
  relabel?: boolean | undefined;
  /** If false, coordinates may lie outside the area in which their coordinate system is used. */
  checkArea?: boolean | undefined;
  /** The module's parameter that holds the SRID. The step then runs only where that is `from`, and stores `to`. */
  parameter?: string | undefined;
}

/** What one direction of the step is to do. */
export interface Request extends ChangeSridOptions {
  isRollback: boolean;
}

const MAX_SRID = 998_999;

const srid: Reader<number> = (value, place) => {
  if (typeof value === "number" && Number.isInteger(value) && value >= 0 && value <= MAX_SRID) return value;
  throw refusal(place, `must be an SRID: a whole number from 0 to ${MAX_SRID}.`);
};

/** PROJ would read a space or a comma as the end of the name, and would pass over a missing grid whose name has an @. */
const grid: Reader<string> = (value, place) => {
  const name = text(value, place);
  if (/^[^\s,@"]+$/.test(name) && name !== "null") return name;
  throw refusal(place, 'must name one grid file, without a space, a comma, a quote or "@".');
};

const readShape = record(
  {
    table: text,
    column: text,
    schemas: listOf(text),
    except: listOf(text),
    from: srid,
    to: srid,
    grid,
    relabel: flag,
    checkArea: flag,
    parameter: text,
  },
  ["from", "to"],
);

export function readOptions(options: ChangeSridOptions): ChangeSridOptions {
  const place = argumentOf("changeSrid");
  const given = readShape(options, place);
  const { table, column, schemas, from, to, relabel } = given;
  if ((table === undefined) === (schemas === undefined)) throw refusal(place, "needs either table or schemas.");
  if (schemas?.length === 0) throw refusal(place, "needs at least one schema.");
  if (column !== undefined && table === undefined) throw refusal(place, "takes column only with table.");
  if (from === to) throw refusal(place, `has ${from} as both from and to.`);
  if (relabel && given.grid) throw refusal(place, "takes either grid or relabel, but not both.");
  if (!relabel && (from === 0 || to === 0))
    throw refusal(place, "cannot transform from or to SRID 0, which means an unknown system. Pass relabel: true.");
  return given;
}
