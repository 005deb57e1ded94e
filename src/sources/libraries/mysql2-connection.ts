import { answer, type Callback } from "./callback.js";
import type { ExecuteOptions } from "./manners.js";
import { NO_OUTCOME, type Outcome, type Session } from "./session.js";

/** The part of mysql2's Connection that libraries call. The callback gets the rows or a header, and then the fields. */
export interface Mysql2Connection {
  query(query: string | { sql: string; values?: unknown }, ...valuesAndCallback: unknown[]): void;
}

/** Returns what a library takes for a connection of mysql2 that allows several statements in one text. */
export function mysql2Connection(session: Session, options?: ExecuteOptions): Mysql2Connection {
  async function run(sql: string, values: unknown): Promise<unknown[]> {
    const outcomes = await session.executeAll(
      sql,
      Array.isArray(values) ? values : values === undefined ? [] : [values],
      options,
    );
    const [only = NO_OUTCOME] = outcomes;
    return outcomes.length > 1 ? [outcomes.map(resultOf), outcomes.map(fieldsOf)] : [resultOf(only), fieldsOf(only)];
  }

  return {
    query(query, ...rest) {
      const { sql, values } = typeof query === "string" ? { sql: query, values: undefined } : query;
      const callback = rest.find((it): it is Callback => typeof it === "function");
      answer(callback ?? (() => {}), run(sql, rest.find((it) => it !== callback) ?? values));
    },
  };
}

/** Sequelize tells a header from rows by the name of this class. */
class ResultSetHeader {
  constructor(
    readonly affectedRows: number,
    readonly insertId: number | string,
  ) {}
}

function resultOf({ returnsRows, rows, count, insertId = 0 }: Outcome): unknown {
  return returnsRows ? rows : new ResultSetHeader(count, typeof insertId === "bigint" ? String(insertId) : insertId);
}

function fieldsOf({ returnsRows, columns }: Outcome): unknown {
  return returnsRows ? columns.map(({ name, type }) => ({ name, type, columnType: type })) : undefined;
}
