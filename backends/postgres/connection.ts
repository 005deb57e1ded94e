import type { QueryOptions } from "../../src/engine/backend.js";
import { atIndex, DatabaseError } from "../../src/errors.js";
import type { Row } from "../../src/migration.js";
import type { DriverConnection, TextResult } from "./driver.js";
import { FAILED_TRANSACTION, translate } from "./errors.js";
import { GuessedTypes } from "./guessed-types.js";
import { parseRows } from "./rows.js";
import { TypeCatalog } from "./types.js";
import { boundText, dependsOnType } from "./values.js";

/** The rows of a statement, with what the server said on completing it. */
export type Rows = Row[] & Pick<TextResult, "command" | "count" | "columns">;

const COPIED: TextResult = { columns: [], rows: [], command: "COPY", count: 0 };

/** A driver's connection, with our own values and errors. Once the connection is lost, every call throws. */
export class Connection {
  private lost: DatabaseError | undefined;
  private readonly types: TypeCatalog;
  private readonly guesses: GuessedTypes;

  constructor(readonly driver: DriverConnection) {
    this.types = new TypeCatalog(driver);
    this.guesses = new GuessedTypes(driver, () => this.inTransaction());
  }

  send(text: string, options: QueryOptions = {}): Promise<Rows> {
    return this.attempt(text, async () => {
      const result = await this.run(text, options);
      const { command, count, columns } = result;
      const rows = options.unconverted ? textRows(result) : await parseRows(result, this.types);
      return Object.assign(rows, { command, count, columns });
    });
  }

  /** Resolves to the ids of the types of the columns that a statement would return. The statement does not run. */
  resultTypes(text: string, { values = [], signal }: QueryOptions): Promise<readonly number[] | "unknown"> {
    return this.attempt(text, async () => {
      if (await this.guesses.valuesFor(text, values)) return "unknown";
      return (await this.driver.describe(text, values.length, signal)).columns;
    });
  }

  /** Sends statements in one round trip. Call it only if the driver has `batch`. */
  async batch(statements: readonly string[], signal?: AbortSignal): Promise<void> {
    if (this.lost) throw this.lost;
    try {
      if (!this.driver.batch) throw new Error("The driver cannot send a batch.");
      await this.driver.batch(statements, signal);
    } catch (cause) {
      const index = Number(Object(cause).index);
      const error = this.failure(cause, statements[index]);
      // The server holds its answers back, so those that a lost connection lacks say nothing.
      throw this.lost ?? atIndex(error, index);
    }
  }

  async first(text: string): Promise<Row> {
    return (await this.send(text))[0] ?? {};
  }

  async inTransaction(): Promise<boolean> {
    const { inTransaction } = this.driver;
    if (inTransaction) return this.attempt("", inTransaction);
    try {
      // The two are equal only in the first statement of a transaction.
      return (await this.first("SELECT pg_catalog.now() <> pg_catalog.statement_timestamp() AS open")).open === true;
    } catch (error) {
      if (error instanceof DatabaseError && error.engineCode === FAILED_TRANSACTION) return true;
      throw error;
    }
  }

  release(): Promise<void> {
    return this.driver.release(this.lost !== undefined);
  }

  private async run(text: string, { values = [], input, signal }: QueryOptions): Promise<TextResult> {
    const { driver } = this;
    if (input !== undefined) return driver.copyIn(text, input, signal).then(() => COPIED);
    if (values.length === 0) return driver.run(text, [], signal);
    const guessed = await this.guesses.valuesFor(text, values);
    if (guessed && driver.runWithGuessedTypes) return driver.runWithGuessedTypes(text, guessed, signal);
    const described = values.some(dependsOnType) ? await driver.describe(text, values.length, signal) : undefined;
    const texts: (string | null)[] = [];
    for (const [at, value] of values.entries()) {
      const id = dependsOnType(value) ? described?.parameters[at] : undefined;
      texts.push(boundText(value, id === undefined ? undefined : await this.types.find(id)));
    }
    return driver.run(text, texts, signal);
  }

  private async attempt<T>(statement: string, work: () => Promise<T>): Promise<T> {
    if (this.lost) throw this.lost;
    try {
      return await work();
    } catch (cause) {
      throw this.failure(cause, statement);
    }
  }

  private failure(cause: unknown, statement: string | undefined): DatabaseError {
    const error = translate(cause, statement);
    if (error.reason === "disconnected") this.lost = error;
    return error;
  }
}

function textRows({ columns, rows }: TextResult): Row[] {
  return rows.map((row) => Object.fromEntries(columns.map(({ name }, at) => [name, row[at] ?? null])));
}
