import { resolve } from "node:path";
import { UnsetError } from "../../config/config-file.js";
import { parseUrlFrom } from "../../config/database-url.js";
import { builtInNames, engineFor } from "../../config/engines.js";
import type { Settings, Target } from "../../config/settings.js";
import type { Parts } from "../../engine/schema-follower.js";
import type { SchemaObject } from "../../engine/schema-object.js";
import { LOGIN_NAMES } from "../../engine/scratch-names.js";
import type { Toolkit } from "../../engine/toolkit.js";
import type { DatabaseUrl } from "../../engine/url.js";
import { MigrateError } from "../../errors.js";
import type { Db } from "../../migration.js";
import { engineOf, toolkitFor, toolkitOf } from "../../run/engine.js";
import { type ConfinementChoice, stepDown } from "./confinement.js";

export interface ScratchOptions {
  /**
   * The server on which scratch databases are made: the URL of any database there, or "local" for a private server that
   * is started from the installed programs. Default: the target's own server.
   */
  scratch?: string | undefined;
  /** The values that the migrations get, as `{name}` in SQL and as `db.parameters` in code. */
  parameters?: Db["parameters"] | undefined;
}

/** Where and how one command makes its scratch databases. */
export interface ScratchSetup {
  /** The engine's toolkit. Its snapshots name the real user wherever a scratch database has its throwaway login. */
  toolkit: Toolkit;
  server: DatabaseUrl | "local" | undefined;
  parameters: Db["parameters"];
  /** The chosen confinement. `chooseConfinement` fills it in before the first scratch database is made. */
  choice?: ConfinementChoice;
}

/** Returns the target database, or undefined if none is given or if its URL needs a variable that is not set. */
export function optionalTarget(settings: Settings): Target | undefined {
  try {
    return settings.target();
  } catch (error) {
    if (error instanceof UnsetError) return undefined;
    throw error;
  }
}

/**
 * Works out where scratch databases are to be made. Resolves to undefined if there is neither a scratch server nor a
 * target.
 */
export async function findScratchSetup(
  settings: Settings,
  options: ScratchOptions & { cwd?: string; engine?: string },
): Promise<ScratchSetup | undefined> {
  const { parameters = {} } = options;
  const target = optionalTarget(settings);
  const scratch = options.scratch ?? settings.scratch();
  if (scratch === undefined) {
    if (!target) return undefined;
    const toolkit = await toolkitOf(settings, target);
    if ((await engineOf(settings, target)).isEmbeddedServer) return scratchSetupOn("local", toolkit, parameters);
    return scratchSetupOn("url" in target ? target.url : undefined, toolkit, parameters);
  }
  const word = scratch.trim().toLowerCase();
  if (word === "local") {
    const toolkit = await (target
      ? toolkitOf(settings, target)
      : toolkitFor(settings, engineWithoutTarget(settings, options.engine)));
    return scratchSetupOn("local", toolkit, parameters);
  }
  // The folder in such a server's URL is of no use to a scratch database.
  const [scheme = ""] = word.split(":");
  const server = engineFor(scheme)?.isEmbeddedServer ? "local" : serverAt(scratch, resolve(options.cwd ?? "."));
  const toolkit = await toolkitFor(settings, server === "local" ? scheme : server.scheme);
  if (target && (await toolkitOf(settings, target)).name !== toolkit.name) {
    throw new MigrateError(
      "USAGE",
      `The scratch server is ${toolkit.name}, but the target database uses another engine. Pass --scratch with a server of the same engine.`,
    );
  }
  return scratchSetupOn(server, toolkit, parameters);
}

export function scratchSetupOn(
  server: ScratchSetup["server"],
  toolkit: Toolkit,
  parameters: Db["parameters"],
): ScratchSetup {
  const real = (text: string): string => withRealLogin(setup, text);
  function asRealUser(objects: readonly SchemaObject[]): SchemaObject[] {
    const unread = objects.find((object) => object.unread);
    if (unread && setup.choice?.confinement === "login")
      stepDown(setup.choice, "stand-in server", `such a login cannot read ${unread.name}`);
    return objects.map((object) => ({ ...object, name: real(object.name), definition: real(object.definition) }));
  }
  const snapshot: Toolkit["snapshot"] = async (backend, options) =>
    asRealUser(await toolkit.snapshot(backend, { ...options, builtByUser: true }));
  const followSchema: Toolkit["followSchema"] = async (backend) => {
    const follower = await toolkit.followSchema?.(backend);
    if (!follower) return undefined;
    const inRealTerms = (parts: Parts): Parts =>
      new Map([...parts].map(([key, objects]) => [key, asRealUser(objects)]));
    return { ...follower, changes: () => follower.changes().then(inRealTerms) };
  };
  const setup: ScratchSetup = { toolkit: { ...toolkit, snapshot, followSchema }, server, parameters };
  return setup;
}

/** Names the real user wherever a text from a scratch database has its throwaway login. */
export function withRealLogin({ choice }: ScratchSetup, text: string): string {
  return text.replace(LOGIN_NAMES, (login) => choice?.model?.owner ?? login);
}

function engineWithoutTarget(settings: Settings, named: string | undefined): string {
  const engine = named?.toLowerCase() ?? settings.scheme();
  if (engine) return engine;
  const advice = `Pass --engine with one of ${builtInNames().join(", ")}.`;
  throw new MigrateError(
    "USAGE",
    `No database is given, so --scratch local cannot tell which server to start. ${advice}`,
  );
}

function serverAt(scratch: string, cwd: string): DatabaseUrl {
  try {
    return parseUrlFrom(cwd, scratch);
  } catch (error) {
    if (!(error instanceof MigrateError) || /[:=]/.test(scratch)) throw error;
    throw new MigrateError(
      error.code,
      `The scratch server must be "local", "pglite" or a database's URL. ${error.message}`,
    );
  }
}
