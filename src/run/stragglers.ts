import { AsyncLocalStorage, createHook } from "node:async_hooks";
import { setImmediate } from "node:timers/promises";
import { sleep } from "../abort.js";

const POLL_MS = 5;
/** How long a promise is given that waits for something unseen, such as a native addon or a pool from elsewhere. */
const GRACE_MS = 250;
/** The kinds of asynchronous resource that call back once: timers, and requests to the file system and to DNS. */
const ONE_SHOT = /^(Timeout|Immediate|FSREQ\w+|FILEHANDLECLOSEREQ|GETADDRINFOREQWRAP)$/;
/** The jobs of node:crypto, such as SCRYPTREQUEST. */
const CRYPTO_JOB = /REQUEST$/;
/** These may stay open for good, so they count only while a promise is waiting too. */
const CHANNEL = /^(TCPWRAP|WORKER)$/;

interface Resource {
  hasRef?(): boolean | undefined;
  /** Node sets this on a timer that was cleared. */
  _destroyed?: boolean;
  /** Node sets this on a job of node:crypto that runs in the background. */
  ondone?: unknown;
}

/** Follows the asynchronous work that a migration's function starts, to find what it did not await. */
export interface Stragglers {
  /** Runs the migration's own code. */
  follow<T>(work: () => T): T;
  /** Runs our code on the migration's behalf. */
  ignore<T>(work: () => T): T;
  /**
   * Waits until the migration's work has ended or `enough` is true. Resolves to false if neither happens within
   * `limitMs`.
   */
  settle(limitMs: number, enough: () => boolean): Promise<boolean>;
  close(): void;
}

export function trackStragglers(signal: AbortSignal | undefined): Stragglers {
  const followed = new AsyncLocalStorage<boolean>();
  const promises = new Set<number>();
  const requests = new Map<number, Resource>();
  const jobs = new Map<number, Resource>();
  const channels: Resource[] = [];
  const processes: Resource[] = [];
  const hook = createHook({
    init(id, type, _trigger, resource) {
      if (!followed.getStore()) return;
      if (type === "PROMISE") promises.add(id);
      else if (CHANNEL.test(type)) channels.push(resource);
      else if (type === "PROCESSWRAP") processes.push(resource);
      else if (ONE_SHOT.test(type)) requests.set(id, resource);
      else if (CRYPTO_JOB.test(type)) jobs.set(id, resource);
    },
    after: (id) => void (requests.delete(id) || jobs.delete(id)),
    promiseResolve: (id) => void promises.delete(id),
  }).enable();
  const isLive = (resource: Resource): boolean =>
    !resource._destroyed && (!resource.hasRef || resource.hasRef() === true);
  const isBusy = (): boolean =>
    [...requests.values(), ...processes].some(isLive) ||
    [...jobs.values()].some(({ ondone }) => ondone !== undefined) ||
    (promises.size > 0 && channels.some(isLive));

  return {
    follow: (work) => followed.run(true, work),
    ignore: (work) => followed.run(false, work),
    async settle(limitMs, enough) {
      const deadline = performance.now() + limitMs;
      // This lets the promises that wait for no input or timer run to their end.
      await setImmediate();
      let lastBusy = performance.now();
      // A child process calls back only when its pipes have closed too, so one more poll follows the last busy one.
      for (let wasBusy = false; !enough(); await sleep(POLL_MS, signal)) {
        const [busy, now] = [isBusy(), performance.now()];
        if (busy && now > deadline) return false;
        if (busy) lastBusy = now;
        else if (!wasBusy && (promises.size === 0 || now > lastBusy + GRACE_MS)) break;
        wasBusy = busy;
      }
      return true;
    },
    close() {
      hook.disable();
      followed.disable();
    },
  };
}
