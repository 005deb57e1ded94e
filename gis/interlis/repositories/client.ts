import { unescape as percentDecoded } from "node:querystring";
import { fileError, MigrateError, messageOf } from "../../../src/errors.js";
import { shortPath } from "../../../src/text/phrases.js";
import { collect } from "../model-text.js";
import { md5Of, readCache, writeCache } from "./cache.js";

const FRESH_MS = 24 * 60 * 60 * 1000;
const TIMEOUT_MS = 30_000;

export interface Client {
  cache: string;
  offline: boolean;
  /** Asks the server even for a file whose copy in the cache is fresh. */
  refresh: boolean;
  signal: AbortSignal | undefined;
  /** The failure of each server that could not be reached, so that no server is waited for twice. */
  unreachable: Map<string, MigrateError>;
  note(text: string): void;
}

export interface Wanted<T> {
  maxBytes: number;
  /** The sum that the repository's index gives for the file. */
  md5?: string | undefined;
  /** Turns the bytes into the result. If it throws, they are not cached. */
  read(bytes: Buffer, file: string): T;
}

/** Returns a URL without its user and password. */
export function publicUrl(url: URL): string {
  return `${url.origin}${url.pathname}`;
}

/** Gets a file from the cache or from its server. Resolves to undefined if the server has no such file. */
export async function getFile<T>(client: Client, url: URL, { maxBytes, md5, read }: Wanted<T>): Promise<T | undefined> {
  const file = publicUrl(url);
  const isRight = (bytes: Buffer | undefined): boolean =>
    !md5 || (bytes !== undefined && md5Of(bytes) === md5.toLowerCase());
  const entry = await readCache(client.cache, file);
  const cached = entry && isRight(entry.bytes) ? entry : undefined;
  // A copy with the right sum never grows stale.
  if (cached && (md5 || client.offline || (cached.ageMs < FRESH_MS && !client.refresh)))
    return cached.bytes && read(cached.bytes, file);
  if (client.offline)
    throw new MigrateError("CONNECTION_FAILED", `${file} is not in the cache, and the run is offline.`);
  try {
    const bytes = await download(client, url, maxBytes);
    if (bytes && !isRight(bytes))
      throw new MigrateError(
        "BAD_MODEL",
        `${file} has the MD5 sum ${md5Of(bytes)}, but the repository's index gives ${md5}.`,
      );
    const result = bytes && read(bytes, file);
    await writeCache(client.cache, file, bytes).catch((error: unknown) =>
      client.note(fileError(`write to the cache ${shortPath(client.cache)}`, error).message),
    );
    return result;
  } catch (error) {
    if (!cached || client.signal?.aborted) throw error;
    client.note(`${messageOf(error)} The copy in the cache is used.`);
    return cached.bytes && read(cached.bytes, file);
  }
}

async function download({ signal, unreachable }: Client, url: URL, maxBytes: number): Promise<Buffer | undefined> {
  const known = unreachable.get(url.origin);
  if (known) throw known;
  const file = publicUrl(url);
  const login = Buffer.from(percentDecoded(`${url.username}:${url.password}`)).toString("base64");
  const timeout = AbortSignal.timeout(TIMEOUT_MS);
  try {
    const response = await fetch(file, {
      headers: url.username ? { authorization: `Basic ${login}` } : {},
      signal: signal ? AbortSignal.any([signal, timeout]) : timeout,
    });
    if (response.ok) return response.body ? await collect(response.body, file, maxBytes) : Buffer.alloc(0);
    await response.body?.cancel();
    if (response.status === 404 || response.status === 410) return undefined;
    throw new MigrateError(
      "CONNECTION_FAILED",
      `The request for ${file} was answered with the HTTP status ${response.status}.`,
    );
  } catch (error) {
    if (signal?.aborted) throw new MigrateError("ABORTED", `The download of ${file} was interrupted.`);
    if (error instanceof MigrateError) throw error;
    const reason = timeout.aborted
      ? `no complete answer within ${TIMEOUT_MS / 1000} seconds`
      : messageOf((error instanceof Error && error.cause) || error);
    const failure = new MigrateError("CONNECTION_FAILED", `Cannot reach ${url.origin}: ${reason}.`);
    unreachable.set(url.origin, failure);
    throw failure;
  }
}
