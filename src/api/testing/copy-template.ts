import { sleep } from "../../abort.js";
import type { Context } from "../../config/context.js";
import type { TemplateStore } from "../../engine/templates.js";
import { MigrateError } from "../../errors.js";
import type { DatabaseUrl } from "../../text/url.js";
import { parseTemplateName } from "./template-name.js";

const POLL_MS = 50;
/** How long a template may go unused before any project clears it away. A private one is of use to one process only. */
const KEEP_MS = { shared: 24 * 3_600_000, private: 10 * 60_000 };

/** A build throws this error if a file was edited while it ran, so that it may hold something other than its name says. */
export class EditedDuringBuild extends Error {}

/** Creates the database `name` as a copy. If the template is missing, one process builds it and the others wait. */
export async function copyTemplate(
  { settings, signal, emit }: Context,
  store: TemplateStore,
  { template, name }: { template: string; name: string },
  migrate: (url: DatabaseUrl) => Promise<void>,
): Promise<"copied" | "uncopyable"> {
  const deadline = Date.now() + settings.lockTimeoutMs;
  for (let tries = 0; ; tries++) {
    let outcome = await store.copy(template, name);
    if (outcome !== "missing") return outcome;
    const unlock = await store.tryLock(template);
    if (unlock) {
      try {
        // The lock's last holder may have finished the template, or have been killed half-way.
        outcome = await store.copy(template, name);
        if (outcome !== "missing") return outcome;
        await store.drop(template);
        try {
          await store.build(template, migrate);
        } catch (error) {
          await store.drop(template).catch(() => undefined);
          if (error instanceof EditedDuringBuild) return "uncopyable";
          throw error;
        }
        outcome = await store.copy(template, name);
      } finally {
        await unlock().catch(() => undefined);
      }
      await clearOldTemplates(store, template);
      return outcome === "copied" ? outcome : "uncopyable";
    }
    if (Date.now() >= deadline) {
      const waited = `Gave up after ${settings.lockTimeoutMs / 1000} s`;
      throw new MigrateError("LOCK_TIMEOUT", `${waited} of waiting for another process to migrate ${template}.`);
    }
    if (tries === 0) emit({ type: "wait", message: `Waiting for another process to migrate ${template}` });
    await sleep(POLL_MS, signal);
  }
}

/** Drops the templates that `newest` replaces, those that nobody has used for long, and those that a killed process left. */
async function clearOldTemplates(store: TemplateStore, newest: string): Promise<void> {
  const own = parseTemplateName(newest);
  for (const template of new Set(await store.list())) {
    const key = template === newest ? undefined : parseTemplateName(template);
    const unlock = key && (await store.tryLock(template));
    if (!unlock) continue;
    try {
      const keepMs = KEEP_MS[key.isPrivate ? "private" : "shared"];
      if (key.lineage === own?.lineage || (await store.idleMs(template)) > keepMs) await store.drop(template);
    } catch {
      // A template that this user cannot drop does no harm to the test that is waiting for its database.
    } finally {
      await unlock();
    }
  }
}
