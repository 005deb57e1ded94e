import { MigrateError } from "../errors.js";
import type { ModuleSettings, PumModule } from "./module.js";

/** A project's config file, whatever its format. Values are worked out on demand, so that a flag can stand in for a broken one. */
export interface ConfigFile {
  path: string;
  /** The settings that the file holds, by their names in yoyo.ini. */
  keys: string[];
  get(key: string): string | undefined;
  /** Returns a key's value before any variable is filled in. */
  written(key: string): string | undefined;
  /**
   * Returns a key's value as yoyo reads it, with its quotes and its comment. The method is absent for the other
   * formats.
   */
  verbatim?(key: string): string | undefined;
  /** The URL scheme that the project is sure to use, if its tool knows only one engine. */
  defaultScheme?: string;
  sources(): string[] | undefined;
  /** Returns a list of paths, with the folder of the file that has it. */
  paths?(key: string): { paths: string[]; folder: string };
  /** Set for pogo, whose schema is a search path, and always set on the session. This is the path when the config names none. */
  defaultSearchPath?: string;
  /** Maps each URL scheme to the package that serves it. */
  backends(): Map<string, string>;
  module?(): Promise<ModuleSettings>;
  pum?: PumModule;
  /** The packages that a module's hooks in Python need. */
  pythonPackages?: string[];
}

/** A setting that nothing gives, or that needs a variable which is not set. Some commands can do without it. */
export class UnsetError extends MigrateError {}
