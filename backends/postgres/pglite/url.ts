import { resolve } from "node:path";
import { unescape as percentDecode } from "node:querystring";
import { blankUrl, type UrlRules } from "../../../src/engine/url.js";
import { MigrateError } from "../../../src/errors.js";
import { formatUrl } from "../../../src/text/url.js";

/** The `database` of a URL whose data lives only as long as one connection. */
export const MEMORY = ":memory:";

const SHAPE = /^pglite:(?:\/\/)?([^?]*)(?:\?(.*))?$/is;
/** A third slash is no part of the path before `./`, a drive letter or `:memory:`. */
const SPARE_SLASH = /^\/(?=\.\.?[/\\]|[a-z]:[/\\]|:memory:$)/i;

/**
 * The rules of PGlite's URLs. All that follows `pglite://` is the path of the data folder, so `pglite://a/b` is
 * relative and `pglite:///a/b` is not.
 */
export const urls: UrlRules = {
  example: "pglite://./folder",
  parse(text) {
    const [whole, written = "", query] = SHAPE.exec(text) ?? [];
    if (whole === undefined) return undefined;
    // The error does not quote the text, which seems to hold a password.
    if (/^[^/]*:[^/]*@/.test(written)) throw badUrl("A PGlite URL has no user, password or host.");
    const path = percentDecode(written).replace(SPARE_SLASH, "");
    const parameters = Object.fromEntries(new URLSearchParams(query));
    return { ...blankUrl("pglite"), database: path === "memory://" ? MEMORY : path, parameters };
  },
  complete(url, { folder }) {
    if (url.scheme !== "pglite") return undefined;
    if (url.database === "") throw badUrl("The PGlite URL names no folder.");
    return url.database === MEMORY ? url : { ...url, database: resolve(folder, url.database) };
  },
  format: (url) => (url.scheme === "pglite" ? formatUrl(url).replace(":///", "://") : undefined),
};

function badUrl(problem: string): MigrateError {
  const forms = `pglite://./relative/folder, pglite:///absolute/folder or pglite://${MEMORY}`;
  return new MigrateError("BAD_CONFIG", `${problem} Write ${forms}.`);
}
