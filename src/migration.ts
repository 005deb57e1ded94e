import type { NamedText } from "./text/position.js";
import type { Statement } from "./text/sql/split.js";
import type { Syntax } from "./text/sql/syntax.js";

export type Direction = "apply" | "rollback";
export type Format = "sql" | "ts" | "js" | "py";
/** How SQL names a parameter: `{name}` for declared names alone; every brace, as in PUM; or `%(name)s`, as in PUM's older deltas. */
export type SlotStyle = "declared" | "braces" | "percent";
export type Row = Record<string, unknown>;

/** A number of seconds, or a number with a unit: "200ms", "5s", "10min", "1h". */
export type Duration = number | string;

/** What a migration written in code gets to work with. */
export interface Db {
  /** Binds each `${value}` as a parameter, in the same way on every engine. */
  sql<T = Row>(strings: TemplateStringsArray, ...values: unknown[]): Promise<T[]>;
  /**
   * Passes text through, with the engine's own placeholders. Without values it may hold several statements,
   * and resolves to the rows of the last.
   */
  query<T = Row>(text: string, values?: readonly unknown[]): Promise<T[]>;
  /** Runs `work`. If `work` throws, its changes are undone and the error is thrown on. Savepoints nest. */
  savepoint<T>(work: (db: Db) => T | Promise<T>): Promise<T>;
  /** Quotes the name of a table, a column or the like, so that it can stand in the text of `query`. A dot is part of the name. */
  quoteName(name: string): string;
  /** The database's engine, whichever driver reaches it. For a third party's backend it is that backend's URL scheme. */
  readonly engine: "postgresql" | "sqlite" | "mysql" | (string & {});
  /** The driver's connection. */
  readonly raw: unknown;
  /** The `parameters` option of the run. */
  readonly parameters: Readonly<Record<string, unknown>>;
}

export type StepFunction = (db: Db) => unknown;

/** What a step does: SQL, which may hold several statements, or a function. */
export type StepAction = string | StepFunction;

/** A move of a stored parameter from one value to another. */
export interface ParameterChange {
  name: string;
  from: string | number | boolean;
  to: string | number | boolean;
}

export interface StepOptions {
  /**
   * The direction in which an error from the database is ignored. The error then undoes this step alone, and the
   * migration carries on.
   */
  ignoreErrors?: Direction | "all" | undefined;
  /**
   * Says that the step converts a database that was built with one value of a declared parameter into one built with
   * another. The step runs only where the parameter has the value `from`. The value `to` is stored with the migration,
   * and later steps, migrations and hooks get it. A rollback undoes the step only where it has run.
   */
  changesParameter?: ParameterChange | undefined;
}

/** One step of a migration, or a group of steps, as `step` and `group` return them. */
export type Step = StepOptions & ({ apply: StepAction; rollback?: StepAction } | { steps: readonly Step[] });

/** The exports of a migration written in code. */
export interface MigrationModule {
  /** The ids of the migrations that must be applied before this one. */
  depends?: string | readonly string[];
  transactional?: boolean;
  /** Whether the migration runs again whenever the text of its file has changed. */
  repeatable?: boolean;
  /** Whether SQLite enforces foreign keys during the migration, and so runs their cascades. */
  foreignKeys?: boolean;
  /** The longest that a statement of this migration may wait for a table lock. It overrides the option of the run. */
  ddlLockTimeout?: Duration;
  /** The longest that a statement of this migration may run. It overrides the option of the run. */
  statementTimeout?: Duration;
  /** The SQL or the function that applies the migration. */
  apply?: StepAction;
  /** The SQL or the function that undoes the migration. */
  rollback?: StepAction;
  /** The migration as a list of steps, in place of `apply` and `rollback`. */
  steps?: readonly Step[];
}

/** A migration with no file: the exports of a module, or the text of a SQL file, header included. */
export type InlineMigration = { id: string } & (MigrationModule | { sql: string; rollback?: string });

/** The settings with which one migration asks to be run. */
export interface Directives {
  transactional?: boolean;
  repeatable?: boolean;
  foreignKeys?: boolean;
  ddlLockTimeoutMs?: number;
  statementTimeoutMs?: number;
}

export interface Dependency {
  id: string;
  /** The file, and the line if it is known, that declares it. */
  declaredAt: string;
}

/** Reads SQL that is written for the database's own command-line client, as that client would. */
export interface Client {
  split(file: NamedText, syntax: Syntax): Statement[];
  /** Fills the client's variables in a result of `split`. A parameter of the run wins over the tool's own value. */
  fill(statement: Statement, parameters: Db["parameters"], syntax: Syntax): Statement;
}

/** What the placeholders of another tool's SQL are filled from. */
export interface Filling {
  parameters: Db["parameters"];
  /** The facts that a tool's built-in placeholders stand for. A backend may not know those about the database. */
  run?: { user?: string; database?: string; schema?: string; root: string; startedAt: Date };
}

/** A stretch of a file that another tool replaces before it reads the SQL. */
export interface Placeholder {
  start: number;
  end: number;
  text: string;
  /** Says why there is no value. `text` is then the placeholder as it was written. */
  problem?: string;
}

/** Migrations that are ordered by one series of versions, and among which there may be baselines. */
export interface Sequence {
  versionOf(id: string): string | undefined;
  compare(a: string, b: string): number;
  /** Says whether a file builds all that the versions up to its own build. An id whose file is gone has no `text`. */
  isBaseline(migration: { id: string; text?(): string | undefined }): boolean;
}

/** The interpreter that the user has named for Python files, and what it needs to know of the project. */
export interface Python {
  /** The interpreter's path, or a name that the system finds. */
  program: string;
  cwd: string;
  /** The folder of the config file, from which a hook may import. */
  root: string;
  sources: readonly string[];
  parameters: readonly { name: string; type?: string | undefined }[];
  /** Interrupts the loading of a file. */
  signal: AbortSignal | undefined;
  /** Returns the driver that yoyo would take for the database's URL. */
  driver(): "psycopg" | "psycopg2";
  /** Returns the database's URL as it was written, and its passwords. Python is given neither. */
  login(): { written: string | undefined; passwords: string[] };
}

export interface PythonFile {
  path: string;
  /** What the file is written as: a migration of yoyo's or pogo's, an application hook of PUM's, or a delta of PUM's. */
  contract: "migration" | "hook" | "delta";
  /** For a delta, the version of the delta before it. */
  follows?: string | undefined;
}

export type Body =
  | {
      type: "sql";
      file: NamedText;
      rollbackFile(): (NamedText & { directives: Directives }) | undefined;
      /** If set, the body has only the statements of this member of a squash. */
      member?: { id: string; among: readonly string[] };
      /** If set, the migration runs outside a transaction if one of its statements needs that. */
      infersTransaction?: boolean;
      client?: Client;
      /** Finds the placeholders in one of the migration's files, in order. */
      placeholders?(file: NamedText, filling: Filling): Placeholder[];
      /** Set if `placeholders` needs the `run` of a filling. */
      describesRun?: boolean;
      /** Adds the statements that the migration's own tool would have run beforehand. */
      withPrerequisites?(statements: Statement[], syntax: Syntax): Statement[];
      /** SQL that runs after the migration's own, and fails if the migration has not had its effect. */
      verification?: NamedText;
    }
  | { type: "steps"; steps: readonly Step[] }
  | {
      type: "python";
      file: PythonFile;
      /** Absent unless the user has asked for Python to run. */
      python?: Python;
      /** Set if only Python can work out the file's `__depends__`. */
      computesDepends?: boolean;
      /** Says what to do in place of running the file, if that is not to convert it. */
      alternative?: string;
    };

/** What a migration's file says. */
export interface Content {
  depends: Dependency[];
  /** The name of the tool in whose layout the migration's file is. */
  layout?: string;
  /** The id that it depends on by the order of that layout alone. */
  follows?: string;
  /** Says why the migration cannot run here, if it relies on something that only its own tool does. */
  obstacle?(direction: Direction): string | undefined;
  /** The ids of the migrations that a squash holds, in order. The last id is the squash's own. */
  squashes?: string[];
  /** The shortened checksums that each member of a squash had. */
  memberChecksums?: Map<string, string[]>;
  /** The first and the last id of each earlier squash that this squash holds, the innermost first. */
  squashedBefore?: string[][];
  directives: Directives;
  body: Body;
  warnings: string[];
}

/** A migration as its source lists it. Nothing is read, and no code is run, until it is asked for. */
export interface Migration {
  id: string;
  format: Format;
  /** The folder or package that the migration came from. */
  source: string;
  /** The migration's file, as messages show it. */
  name: string;
  /** The paths of the migration's files. Absent for a migration that was given as a value. */
  files?: { path: string; rollbackPath: string | undefined; sidecarPath?: string };
  /** The key under which another tool records the migration, if that key comes from the tool's journal or plan. */
  toolKey?: string;
  /** Set if the migration's tool has baselines. */
  sequence?: Sequence;
  /** The text of a repeatable migration with its placeholders filled. It is set once a run knows their values. */
  filledText?: string;
  /** How the migration's SQL names a parameter, if not in the project's own way. */
  slots?: SlotStyle;
  /** Set if this is a stored rollback, which stands in for a migration's "file" or for a "missing" one. */
  storedFor?: "file" | "missing";
  /** Says why the file's name suggests that the file is another migration's rollback, if it does. */
  misnamed?(): string | undefined;
  /** Reads the migration's text. Undefined for code that was given as a value. */
  text(): string | undefined;
  load(): Promise<Content>;
}

export function isCode({ format }: Migration): boolean {
  return format === "ts" || format === "js";
}

/**
 * Says whether an id is that of a post-apply hook. Such a hook runs after each run that applied something, and is never
 * recorded as applied.
 */
export function isHook(id: string): boolean {
  return id.startsWith("post-apply");
}
