import type { DriverConnection } from "./driver.js";

/** The ids of built-in types in pg_type. */
export const BOOLEAN = 16;
export const BYTEA = 17;
export const INT8 = 20;
export const INTERVAL = 1186;
/** The oids of int2, int4, oid, float4 and float8. */
export const NUMBERS = [21, 23, 26, 700, 701];
/** The oids of json and jsonb. */
export const JSONS = [114, 3802];
/** The oids of date, timestamp and timestamptz. */
export const DATES = [1082, 1114, 1184];
/** Types with this id or a higher one were created by a user or an extension. */
export const FIRST_USER_TYPE = 16384;

/** name, text, bpchar and varchar. */
const STRINGS = [19, 25, 1042, 1043];
const SCALARS = [BOOLEAN, BYTEA, INT8, INTERVAL, ...NUMBERS, ...JSONS, ...DATES, ...STRINGS];

/** A type as far as it decides the text of its values. A domain counts as the type that it is built on. */
export interface ValueType {
  id: number;
  /** The type of the elements and their delimiter, if the type is an array. */
  array?: { element: ValueType; delimiter: string };
}

/** Finds out which types are arrays and domains. It asks the migration's own session, which may have just made one. */
export class TypeCatalog {
  private readonly known = new Map<number, ValueType>(SCALARS.map((id) => [id, { id }]));

  constructor(private readonly driver: DriverConnection) {}

  async find(id: number): Promise<ValueType> {
    const type = this.known.get(id) ?? (await this.read(id));
    this.known.set(id, type);
    return type;
  }

  private async read(id: number): Promise<ValueType> {
    const { rows } = await this.driver.run(
      `SELECT t.typbasetype, e.oid, e.typdelim FROM pg_catalog.pg_type t
         LEFT JOIN pg_catalog.pg_type e ON e.oid = t.typelem AND e.typarray = t.oid
       WHERE t.oid = ${id}`,
      [],
    );
    const [base, element, delimiter] = rows[0] ?? [];
    if (Number(base) > 0) return this.find(Number(base));
    return element ? { id, array: { element: await this.find(Number(element)), delimiter: delimiter ?? "," } } : { id };
  }
}
