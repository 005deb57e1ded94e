import type { Dialect } from "../engine/backend.js";
import type { Project } from "../sources/project.js";
import type { Bindings } from "../sources/sql/slots.js";
import { bind, type Script } from "./script.js";

const SAMPLES = { boolean: true, integer: 1, decimal: 1.5, text: "text", path: "path" };

/** Makes a function that fills the slots of a migration's script or of an application hook's script. */
export function binderOf({ catalog }: Project, bindings: Bindings): (script: Script, dialect: Dialect) => Script {
  const hooks = new Set([...catalog.application.drop, ...catalog.application.create]);
  return (script, dialect) => bind(script, { ...bindings, forApplication: hooks.has(script.migration) }, dialect);
}

/** Gives each parameter that lacks a value a sample of the right type, which will do for SQL that is never run. */
export function withSamples(bindings: Bindings): Bindings {
  const samples = bindings.declared.map(({ name, type = "text", values }) => [
    name,
    bindings.values[name] ?? values?.[0] ?? SAMPLES[type],
  ]);
  return { ...bindings, values: { ...bindings.values, ...Object.fromEntries(samples) } };
}
