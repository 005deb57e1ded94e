import { extname, join } from "node:path";
import { readText } from "../../text/decode.js";
import type { Listing } from "../layouts/listing.js";

const CODE = /\.[cm]?[jt]s$/;
/** A string is matched first, so that the `//` of a URL begins no comment. */
const STRING_OR_COMMENT = /("(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'|`(?:\\[\s\S]|[^`\\])*`)|\/\/.*|\/\*[\s\S]*?\*\//g;
const OUR_EXPORT = [
  /\bexport\s+(async\s+)?(function\s+|const\s+|let\s+|var\s+)(apply|steps)\b/,
  /\bexports\.(apply|steps)\s*=/,
  /\b(export(\s+default)?|exports\s*=)\s*\{([^{}]*,)?\s*(async\s+|\w+\s+as\s+)?(apply|steps)\s*[,:(}]/,
];
const DEFINES_UP = /\bup["']?\s*[(:=,}]/;
/** The names that `migrate new` gives, outside another tool's folder. */
const OUR_NAME = /\d{8}_\d\d_\w{5}\b|^post-apply/;
/** A health check lists the folder too, so in a folder of our own code it reads no more files than this. */
const SAMPLE = 5;

/** A file of code that is not visibly a migration of ours. */
export interface CodeText {
  file: string;
  id: string;
  /** The file's text without its comments. */
  code: string;
  /** Whether the text defines an `up`. A file that gets its `up` from a function in another file does not. */
  hasUp: boolean;
}

const cache = new WeakMap<Listing, CodeText[]>();

/** Reads the unclaimed code in a folder as text, and never runs it. Unless `certain`, one of the oldest must have an `up`. */
export function codeTexts(listing: Listing, certain = false): CodeText[] {
  let texts = cache.get(listing);
  if (!texts || (certain && texts.length === 0)) {
    const files = codeFiles(listing);
    const read = (file: string): CodeText[] => readCode(listing, file);
    const sample = files.slice(0, SAMPLE).flatMap(read);
    texts = certain || sample.some(({ hasUp }) => hasUp) ? [...sample, ...files.slice(SAMPLE).flatMap(read)] : [];
    cache.set(listing, texts);
  }
  return texts.filter(({ file }) => listing.files.has(file));
}

/** Lists the unclaimed files of code, apart from those whose names show that they are ours. */
export function codeFiles({ files }: Listing): string[] {
  return [...files].filter((file) => CODE.test(file) && !OUR_NAME.test(file));
}

export function idOf(file: string): string {
  return file.slice(0, -extname(file).length);
}

export function withoutComments(text: string): string {
  return text.replace(STRING_OR_COMMENT, (_comment, string = " ") => string);
}

function readCode({ path }: Listing, file: string): CodeText[] {
  let code = "";
  try {
    code = withoutComments(readText(join(path, file), "migration"));
  } catch {
    // Loading the migration reports why its file cannot be read.
  }
  if (OUR_EXPORT.some((pattern) => pattern.test(code))) return [];
  return [{ file, id: idOf(file), code, hasUp: DEFINES_UP.test(code) }];
}
