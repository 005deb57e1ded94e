import type { Direction } from "../../migration.js";
import { redact } from "../../text/redact.js";

// The other side of these types is in templates/python.

/** What Python needs in order to run a file. */
export interface Run {
  url: string;
  direction: Direction;
  transactional: boolean;
  force: boolean;
  parameters: Readonly<Record<string, unknown>>;
  /** The names of the parameters that are decimals. */
  decimals: readonly string[];
  /** For a delta, the version that comes before it and the folders of all deltas. */
  version: string | null;
  folders: readonly string[];
}

/** What Python has found by loading a file. */
export interface Description {
  style: "hook" | "delta" | "yoyo" | "pogo";
  depends?: string[];
  transactional?: boolean;
  /** Says of each step whether it has a rollback. */
  rollbacks?: boolean[];
  /** The parameters that a hook's `run_hook` names. */
  arguments?: string[];
}

export interface Failure {
  message: string;
  /** The last line of the file itself that was running. */
  line: number | null;
  traceback: string;
  /** The SQLSTATE of the exception, and of each exception that led to it. */
  sqlstates: string[];
  /** The module that could not be imported, if that is the failure. */
  missing: string | null;
  executable: string;
}

export interface Answer {
  warnings: string[];
  description?: Description;
  failure?: Failure;
}

/** The packages that are installed under another name than they are imported by. */
const PACKAGES: Record<string, string> = {
  ...{ yaml: "PyYAML", psycopg2: "psycopg2-binary", psycopg: "psycopg[binary]", yoyo: "yoyo-migrations" },
  ...{ pogo_migrate: "pogo-migrate", pogo_core: "pogo-core", dotenv: "python-dotenv", dateutil: "python-dateutil" },
};

/** Returns the lines that follow a failure's headline: the traceback and, for a missing import, what to install. */
export function detailsOf({ traceback, missing, executable }: Failure): string[] {
  const [module = ""] = missing?.split(".") ?? [];
  const name = Object.hasOwn(PACKAGES, module) ? PACKAGES[module] : module;
  const advice = `${executable} cannot import ${missing}. Install the package ${name} for that interpreter, or add the package's folder to PYTHONPATH.`;
  return [...(traceback ? [redact(traceback)] : []), ...(missing ? [advice] : [])];
}
