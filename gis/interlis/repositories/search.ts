import { resolve } from "node:path";
import { MigrateError, messageOf } from "../../../src/errors.js";
import { statOf } from "../../../src/text/find-file.js";
import { LIMITS } from "../limits.js";
import type { Model } from "../metamodel.js";
import { defaultCacheFolder } from "./cache.js";
import type { Client } from "./client.js";
import { offersInFolder } from "./folder.js";
import type { Offer } from "./offer.js";
import { dataAt, linksAt, modelsAt, nameOf, type Place, placeOf } from "./repository.js";

export interface ModelOptions {
  /**
   * The folders and repository URLs in which imports are looked for, after the model's own folder. An entry may hold
   * several, separated by ";". There is no default.
   */
  modeldir?: string | readonly string[] | undefined;
  /** Takes the files of repositories from the cache alone, and asks no server. */
  offline?: boolean | undefined;
  /** The folder for downloads. The default is `$ILI_CACHE`, or `slinky-migrate/interlis` in the user's cache folder. */
  cache?: string | undefined;
  /** Ends a download early. */
  signal?: AbortSignal | undefined;
}

export interface ModelSearch {
  /** Returns the file that defines a model in that version of INTERLIS. */
  find(name: string, interlis: string): Promise<Model["source"] | undefined>;
  /** What went wrong or had to be chosen on the way, such as a repository that could not be reached. */
  notes?: ReadonlySet<string>;
}

export interface RepositorySearch extends ModelSearch {
  /** Returns the file that `ilidata:ID` stands for. */
  findData(id: string): Promise<Model["source"] | undefined>;
}

/** ili2c's and ili2pg's words for places that are searched anyway, or that only those programs have. */
const PLACEHOLDER = /^%(ILI_DIR|XTF_DIR|ITF_DIR|JAR_DIR|ILI_FROM_DB)$/;

/** Searches the files in the folder `beside`, then the places of `modeldir`, and then the repositories that those link. */
export function openSearch(beside: string | undefined, options: ModelOptions): RepositorySearch {
  const entries = [options.modeldir ?? []]
    .flat()
    .flatMap((entry) => entry.split(";"))
    .map((entry) => entry.trim());
  const places = entries.filter((entry) => entry && !PLACEHOLDER.test(entry)).map((entry) => placeOf(entry));
  const missing = places.find((place) => typeof place === "string" && !statOf(place)?.isDirectory());
  if (missing) throw new MigrateError("FILE_ERROR", `The modeldir ${nameOf(missing)} is not a folder.`);

  const notes = new Set<string>();
  const client: Client = {
    cache: options.cache ?? defaultCacheFolder(),
    offline: options.offline ?? false,
    refresh: false,
    signal: options.signal,
    unreachable: new Map(),
    note: (text) => void notes.add(text),
  };
  const remembered = new Map<string, Promise<unknown>>();

  /** Reads a listing once. A place that fails is noted and passed over, since a later one may have the model. */
  function once<T>(
    list: (client: Client, place: Place) => Promise<T>,
    kind: string,
    place: Place,
  ): Promise<T | undefined> {
    const key = `${kind} ${nameOf(place)}`;
    const listing =
      remembered.get(key) ??
      list(client, place).catch((error: unknown) => {
        if (!(error instanceof MigrateError) || error.code === "ABORTED") throw error;
        client.note(messageOf(error));
      });
    remembered.set(key, listing);
    return listing as Promise<T | undefined>;
  }

  /** Yields the places in ili2c's order. The subsidiaries of a parent are left out, or each search would cross the country. */
  async function* reachable(): AsyncGenerator<Place> {
    const queue = new Map(places.map((place) => [nameOf(place), { place, descend: true }]));
    yield* places;
    for (const { place, descend } of queue.values()) {
      const { parents = [], subsidiaries = [] } = (await once(linksAt, "links", place)) ?? {};
      for (const next of [...parents, ...(descend ? subsidiaries : [])]) {
        if (queue.has(nameOf(next))) continue;
        if (queue.size >= LIMITS.repositories)
          return client.note(`The search for models stopped at the limit of ${LIMITS.repositories} repositories.`);
        queue.set(nameOf(next), { place: next, descend: !parents.includes(next) });
        yield next;
      }
    }
  }

  async function search(
    kind: "models" | "data",
    pick: (offers: Offer[]) => Offer | undefined,
  ): Promise<Model["source"] | undefined> {
    const mayRetry = !client.refresh && !client.offline;
    try {
      for await (const place of reachable()) {
        const offer = pick((await once(kind === "models" ? modelsAt : dataAt, kind, place)) ?? []);
        if (offer) return await offer.load();
      }
      if (!mayRetry) return undefined;
    } catch (error) {
      if (!mayRetry || options.signal?.aborted) throw error;
    }
    // An index in the cache may be older than the model, or than the model's sum.
    client.refresh = true;
    remembered.clear();
    return search(kind, pick);
  }

  return {
    notes,
    findData: (id) => search("data", (offers) => offers.find(({ name }) => name === id)),
    async find(name, interlis) {
      const others = new Set<string | undefined>();
      const pick = (offers: Offer[]): Offer | undefined => {
        const namesakes = offers.filter((offer) => offer.name === name);
        for (const namesake of namesakes) others.add(namesake.interlis);
        return namesakes.find((offer) => offer.interlis === interlis);
      };
      const near =
        beside === undefined ? [] : await once(() => offersInFolder(beside, client.note), "beside", resolve(beside));
      const source = await (pick(near ?? [])?.load() ?? search("models", pick));
      if (!source && others.size > 0) client.note(`There is a model ${name}, but not in INTERLIS ${interlis}.`);
      return source;
    },
  };
}
