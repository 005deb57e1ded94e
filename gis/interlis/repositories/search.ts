import type { Model } from "../metamodel.js";
import { type Offer, offersInFolder } from "./folder.js";

export interface ModelSearch {
  find(name: string, interlis: string): Promise<Model["source"] | undefined>;
}

export function openSearch(places: string[]): ModelSearch {
  const listed = new Map<string, Offer[]>();
  return {
    async find(name, interlis) {
      for (const place of places) {
        const offers = listed.get(place) ?? (await offersInFolder(place));
        listed.set(place, offers);
        const offer = offers.find((one) => one.name === name && one.interlis === interlis);
        if (offer) return offer.load();
      }
      return undefined;
    },
  };
}
