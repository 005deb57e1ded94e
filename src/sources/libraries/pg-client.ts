import type { Row } from "../../migration.js";
import { answer, type Callback } from "./callback.js";
import type { Parser } from "./manners.js";
import { NO_OUTCOME, type Outcome, type Session } from "./session.js";

export interface PgResult {
  command: string;
  rowCount: number | null;
  rows: Row[] | unknown[][];
  fields: { name: string; dataTypeID: number }[];
}

interface QueryConfig {
  text: string;
  values?: readonly unknown[];
  rowMode?: "array";
  types?: { getTypeParser(type: number): Parser };
}

/** The part of pg's Client that libraries call. A text of several statements has a list of results. */
export interface PgClient {
  query(query: string | QueryConfig, ...valuesAndCallback: unknown[]): Promise<PgResult | PgResult[]> | undefined;
}

/** The server reports a number of rows only for these commands. */
const COUNTED = /^(SELECT|INSERT|UPDATE|DELETE|MERGE|MOVE|FETCH|COPY)$/;

/** Returns what a library takes for a connected client of pg. */
export function pgClient(session: Session): PgClient {
  async function run({ text, values, rowMode, types }: QueryConfig): Promise<PgResult | PgResult[]> {
    const outcomes = await session.executeAll(text, values, { parserFor: (type) => types?.getTypeParser(type) });
    const toResult = ({ command, count, rows, columns }: Outcome): PgResult => ({
      command,
      rowCount: COUNTED.test(command) ? count : null,
      rows: rowMode === "array" ? rows.map((row) => columns.map(({ name }) => row[name])) : rows,
      fields: columns.map(({ name, type }) => ({ name, dataTypeID: type })),
    });
    return outcomes.length > 1 ? outcomes.map(toResult) : toResult(outcomes[0] ?? NO_OUTCOME);
  }

  return {
    query(query, ...rest) {
      const config = typeof query === "string" ? { text: query } : query;
      const result = run({ ...config, values: rest.find(Array.isArray) ?? config.values });
      const callback = rest.find((it): it is Callback => typeof it === "function");
      if (!callback) return result;
      answer(
        callback,
        result.then((it) => [it]),
      );
      return undefined;
    },
  };
}
