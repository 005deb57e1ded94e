import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { MigrateError } from "../../../src/errors.js";
import { statOf } from "../../../src/text/find-file.js";
import { shortPath } from "../../../src/text/phrases.js";
import { LIMITS } from "../limits.js";
import type { Model } from "../metamodel.js";
import { decodeText, readBytes } from "../model-text.js";
import { type Client, getFile, publicUrl, type Wanted } from "./client.js";
import { offersInFolder } from "./folder.js";
import { type Entry, readDataIndex, readModelIndex, readSite } from "./indexes.js";
import type { Offer } from "./offer.js";

/** The absolute path of a folder, or the URL of a repository, which ends in "/". */
export type Place = string | URL;

/** Reads a folder or a URL, as a user or an `ilisite.xml` writes it. A relative folder counts from `base`. */
export function placeOf(text: string, base = "."): Place {
  if (!/^[a-z][a-z\d+.-]+:\/\//i.test(text)) return resolve(base, text);
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.protocol === "file:" && !url.host) return resolve(fileURLToPath(url));
  if (!url || !/^https?:$/.test(url.protocol))
    throw new MigrateError("USAGE", `${text} is neither a folder nor an http or https URL.`);
  url.pathname = url.pathname.replace(/\/?$/, "/");
  return url;
}

export function nameOf(place: Place): string {
  return typeof place === "string" ? shortPath(place) : publicUrl(place);
}

/** Lists the models of a place: those of its `ilimodels.xml`, and for a folder then those of its own files. */
export async function modelsAt(client: Client, place: Place): Promise<Offer[]> {
  const index = await fileAt(client, place, "ilimodels.xml", { maxBytes: LIMITS.indexBytes, read: readModelIndex });
  const listed = offersOf(client, place, index, LIMITS.modelBytes);
  if (typeof place === "string") return [...listed, ...(await offersInFolder(place, client.note))];
  if (!index) client.note(`${nameOf(place)} has no ilimodels.xml.`);
  return listed;
}

/** Lists the data sets of a place's `ilidata.xml`. */
export async function dataAt(client: Client, place: Place): Promise<Offer[]> {
  const index = await fileAt(client, place, "ilidata.xml", { maxBytes: LIMITS.indexBytes, read: readDataIndex });
  return offersOf(client, place, index, LIMITS.indexBytes);
}

/** Lists the places that a place's `ilisite.xml` links. A server may link other servers, but no local folder. */
export async function linksAt(client: Client, place: Place): Promise<{ parents: Place[]; subsidiaries: Place[] }> {
  const site = await fileAt(client, place, "ilisite.xml", { maxBytes: LIMITS.indexBytes, read: readSite });
  const places = (links: string[] = []): Place[] =>
    links.flatMap((link) => {
      if (/^https?:\/\//i.test(link) && URL.canParse(link)) return [placeOf(link)];
      if (typeof place === "string" && !link.includes("://")) return [placeOf(link, place)];
      client.note(`${nameOf(place)} links ${link}, which is not an http or https URL.`);
      return [];
    });
  return { parents: places(site?.parents), subsidiaries: places(site?.subsidiaries) };
}

function offersOf(client: Client, place: Place, index: Entry[] | undefined, maxBytes: number): Offer[] {
  const read = (bytes: Buffer, file: string): Model["source"] => ({ file, text: decodeText(bytes) });
  return (index ?? []).map(({ name, interlis, path, md5 }) => ({
    name,
    interlis,
    async load() {
      const listing = `The index of ${nameOf(place)} gives "${path}" for ${name}`;
      if (/^$|^[\\/]|:|(^|[\\/])\.\.([\\/]|$)/.test(path))
        throw new MigrateError("BAD_MODEL", `${listing}, which is not a path inside the repository.`);
      const source = await fileAt(client, place, path, { maxBytes, md5, read });
      if (!source) throw new MigrateError("BAD_MODEL", `${listing}, but there is no such file.`);
      return source;
    },
  }));
}

/** A local file's sum is not checked, since people edit their models long before they renew the index. */
async function fileAt<T>(client: Client, place: Place, path: string, wanted: Wanted<T>): Promise<T | undefined> {
  if (typeof place !== "string")
    return getFile(client, new URL(path.split(/[\\/]/).map(encodeURIComponent).join("/"), place), wanted);
  const file = join(place, path);
  return statOf(file)?.isFile() ? wanted.read(await readBytes(file, wanted.maxBytes), shortPath(file)) : undefined;
}
