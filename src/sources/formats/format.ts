import type { Body, Direction, Directives, Migration, Row, Sequence } from "../../migration.js";
import type { Entry, Listing } from "../layouts/listing.js";
import type { NewFile, NewFileRequest } from "../layouts/new-file.js";
import type { Versioning } from "../layouts/versions.js";

/**
 * Everything that we know about another migration tool. Each file in this folder that is named after a tool exports
 * one, and index.ts lists them. A format needs `claim` or `markers` to be recognised without the `layout` setting.
 */
export interface ToolFormat<Name extends string = string> extends Versioning {
  /** The name that `import --from` and the `layout` setting take. */
  name: Name;

  // Recognising and ordering files. `Versioning` has the rest.

  /**
   * Takes the tool's files out of a folder's listing, and returns them as migrations. Every format is asked about
   * every folder, so return nothing unless the files show this tool, or `stated` (the `layout` setting) is this format.
   */
  claim?(listing: Listing, stated: ToolFormat | undefined): Entry[];
  /** If several formats claim files in one folder, the folder belongs to the one with the highest number. Default: 0. */
  precedence?: number;
  /**
   * Set if `claim` returns all of the tool's migrations in its order, as a journal gives them. Otherwise versions
   * decide the order.
   */
  claimsInOrder?: boolean;
  /** Says whether the folder has the tool's journal or plan. No other format is then asked, even if that list is empty. */
  owns?(listing: Listing): boolean;
  /** Set if each migration is a subfolder of the source. */
  usesSubfolders?: boolean;
  /** Set if the tool puts the files of all its folders in one order. */
  spansSources?: boolean;
  /**
   * Puts the migrations of several folders in one order, for a tool whose code has no versions. Returns nothing if the
   * folders are separate projects to the tool.
   */
  orderAcrossSources?(migrations: readonly Migration[]): Migration[] | undefined;
  /** Set for a tool with baselines: files at which an empty database starts, in place of the versions up to theirs. */
  isBaseline?: Sequence["isBaseline"];
  /** The comments that begin a file's two sections, for a tool whose file names could be anyone's. */
  markers?: Record<Direction, string> & { areIn(text: string): boolean };

  // Running files.

  /** Set if the tool's files never turn the transaction off, so that their statements have to show when to. */
  infersTransaction?: boolean;
  /** Set if the tool runs migrations with foreign keys on, where the engine lets them be off. */
  enforcesForeignKeys?: boolean;
  /** Reads a comment above the first statement. It is called for the SQL files of every folder. */
  directivesIn?(comment: string): Directives | undefined;
  /** Says whether a file's text turns the transaction off. It is called for the SQL files of every folder. */
  turnsTransactionOff?(text: string, direction: Direction): boolean;
  /** Returns the reader of placeholders that a file's text asks for. It is called for the SQL files of every folder. */
  placeholdersFor?(text: string): Extract<Body, { type: "sql" }>["placeholders"];
  /**
   * Says why the tool would not run an unapplied SQL migration, of whichever folder, on this database. `applied` are
   * the applied migrations of the same folder, and those whose files are gone.
   */
  objectionTo?(migration: Migration, applied: readonly { id: string }[]): Promise<Objection | undefined>;

  // Reading the history.

  /** The tool's history table. A database that has rows in it is not migrated until it has been imported. */
  table: TableShape;
  /** The tool's other tables, and other names for its history table. Comparisons leave all of them out. */
  otherTables?: TableShape[];
  /** The name of the database that the tool creates for its tables, on an engine without schemas. */
  ownDatabase?: string;
  history: HistoryReader;

  /** Describes the empty migration that `migrate new` writes, as the tool itself would name it. */
  newFile(request: NewFileRequest): NewFile;
}

/** A reason not to run a migration. `problem` continues a sentence that begins with the file's name. */
export interface Objection {
  problem: string;
  advice: string;
}

/** How to recognise a table that a tool keeps for itself: by its name and its columns together. */
export interface TableShape {
  /** The name as the tool spells it. PostgreSQL folds some of these names to lower case. */
  name: string;
  /** The columns that the table must have. In a history, the first one says which migration a row is about. */
  columns: string[];
  /** Set where an application might choose the same name. The table may then have no other columns than these. */
  mayHave?: string[];
  /** The PostgreSQL schema that the tool creates for the table, if it does not use the schema that it migrates. */
  schema?: string;
  /** A SQL condition that leaves out the row which the tool writes before its first migration. */
  counts?: string;
  /** The table holds only the latest version, which stands for all those before it. */
  latestOnly?: boolean;
  /** The table holds a lock or settings, and says nothing about what was applied. */
  auxiliary?: boolean;
  /** An application's own table could look just like this. Its rows stop a first run, but comparisons still show it. */
  uncertain?: boolean;
}

/** How `import` reads a tool's history table. The SQL has to work on every engine that the tool supports. */
export interface HistoryReader {
  /** The columns that a table must have to be imported. If only one is named, the table may have no others. */
  needs: string[];
  /** The select list. Aliases are single words, which a caller's handle leaves alone even if it renames columns. */
  select: string;
  /** The ORDER BY list that puts the oldest row first. The table's alias is `t`. */
  orderBy: string;
  read(rows: Row[]): ForeignHistory;
  /** Returns the key under which the tool would record a migration. */
  keyOf(migration: Migration): string | undefined;
  /** The tool's own command for settling a failed migration, as a message names it. */
  repair?: string;
}

/** What another tool's history table says. */
export interface ForeignHistory {
  /** The applied migrations, oldest first. */
  applied: ForeignRecord[];
  /** Says whether the tool counts a migration as applied although it has no row of its own. */
  implies?(migration: Migration, all?: readonly Migration[]): boolean;
  /**
   * Says whether the tool would never run a migration, although nothing shows that it ran. `import` marks such a
   * migration, with a warning.
   */
  skips?(migration: Migration): boolean;
  /** The key of a migration that was begun and not finished. */
  failed?: string;
}

/** A migration that another tool has applied. */
export interface ForeignRecord {
  /** The name, version or hash that the tool knows the migration by. */
  key: string;
  /** Set if no file need have the key, as for a baseline that a later one has replaced. */
  mayLackFile?: boolean;
  /** Picks the record's migration if no file has its key. `candidates` are those that no other record stands for. */
  findAmong?(candidates: readonly Migration[]): Migration | undefined;
  /** Says whether `text` is the text that the tool ran. The method is present only if the tool keeps checksums. */
  ran?(text: string): boolean;
}
