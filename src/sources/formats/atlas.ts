import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { onFiles } from "../../errors.js";
import type { Body, Content, Migration, Row } from "../../migration.js";
import { byCodePoint } from "../../text/code-point-order.js";
import { readText } from "../../text/decode.js";
import { statOf } from "../../text/find-file.js";
import { shellWord, shortPath } from "../../text/phrases.js";
import { locate, type NamedText } from "../../text/position.js";
import type { SqlText } from "../../text/sql/scanner.js";
import type { Entry, Listing } from "../layouts/listing.js";
import { idFor, nextNumber, singleFile, timestamp } from "../layouts/new-file.js";
import { claimSingleFiles } from "../layouts/single-files.js";
import { BY_NUMBER } from "../layouts/versions.js";
import type { ForeignHistory, Objection, ToolFormat } from "./format.js";

const SUM_FILE = "atlas.sum";
const REVISIONS = "atlas_schema_revisions";
/** The bits of a revision's type. */
const [BASELINE, RESOLVED] = [1, 4];
/** Matches the directive among the comments at the very top of a file. */
const CHECKPOINT = /^(?:(?:--|#).*\n)*?-- atlas:checkpoint\b/;
const ARCHIVE = /^-- atlas:txtar[ \t]*$/m;
const ARCHIVED_FILE = /^-- (\S+\.\w+) --[ \t]*$/gm;
const ESCAPES: Record<string, string> = { "\\n": "\n", "\\r": "", "\\t": "\t" };

type SqlBody = Extract<Body, { type: "sql" }>;

/** The format of Atlas: `N_name.sql` beside `atlas.sum`, in the order of the names. */
export const atlas: ToolFormat<"atlas"> = {
  name: "atlas",
  claim: (listing, stated) => ((stated ? stated === atlas : listing.files.has(SUM_FILE)) ? claimFiles(listing) : []),
  versionOf,
  infersTransaction: true,
  directivesIn: (comment) => (/^--\s*atlas:txmode\s+none\s*$/.test(comment) ? { transactional: false } : undefined),
  isBaseline: isCheckpoint,
  objectionTo: lateCheckpoint,
  table: { name: REVISIONS, columns: ["version"], schema: REVISIONS },
  ownDatabase: REVISIONS,
  history: {
    needs: ["version", "type", "applied", "total", "error"],
    select: "version AS id, type, applied, total, error",
    orderBy: "version",
    read: readHistory,
    keyOf: ({ id }) => versionOf(id),
    repair: "atlas migrate set",
  },
  newFile: (request) => singleFile(idFor(nextNumber(BY_NUMBER, request) ?? timestamp(request.now), request)),
};

function versionOf(id: string): string | undefined {
  return /^\d[^_]*/.exec(id)?.[0];
}

/** Once its file is gone, only the name that Atlas gives it by default shows a checkpoint. */
function isCheckpoint({ id, text }: { id: string; text?(): string | undefined }): boolean {
  return text ? CHECKPOINT.test(text() ?? "") : id.endsWith("_checkpoint");
}

function claimFiles(listing: Listing): Entry[] {
  const sqlFiles = listing.namesIn(".").filter((name) => name.endsWith(".sql"));
  const entries = claimSingleFiles(listing, atlas);
  let integrity: Integrity | undefined;
  return entries.map((entry) => ({
    ...entry,
    amend(content: Content): Content {
      const { body, warnings } = content;
      if (body.type !== "sql") return content;
      integrity ??= checkSum(listing.path, sqlFiles, entries);
      const { problem, newer } = integrity;
      const unlisted = `${body.file.name} is not in ${SUM_FILE}, so Atlas would refuse it. To add the file, run: atlas migrate hash`;
      return {
        ...content,
        warnings: newer.has(entry.file) ? [...warnings, unlisted] : warnings,
        body: withDirectives(body),
        obstacle: (direction) => (direction === "apply" ? (problem ?? checksIn(body.file)) : undefined),
      };
    },
  }));
}

/** A checkpoint is still to be run on a database that has begun only if the files before the checkpoint are gone. */
async function lateCheckpoint(
  migration: Migration,
  applied: readonly { id: string }[],
): Promise<Objection | undefined> {
  if (!isCheckpoint(migration) || (await migration.load()).layout !== atlas.name) return undefined;
  const built = applied.find(({ id }) => versionOf(id));
  const advice = `If the database lacks an earlier version, restore the files of the earlier versions. Otherwise run: migrate mark --migration ${shellWord(migration.id)}`;
  return (
    built && {
      problem: `is a checkpoint for empty databases, and this database has already applied ${built.id}.`,
      advice,
    }
  );
}

interface Integrity {
  problem?: string;
  /** The files that the sum lacks, and that come after all which it has. */
  newer: Set<string>;
}

/** Each line of `atlas.sum` has the hash of the names and the bytes of all files up to that line's own. */
function checkSum(folder: string, sqlFiles: readonly string[], entries: readonly Entry[]): Integrity {
  const path = join(folder, SUM_FILE);
  const newer = new Set<string>();
  if (!statOf(path)) return { newer };
  const [total, ...lines] = readText(path, "migration").trimEnd().split("\n");
  const sums = new Map(lines.map((line) => line.split(" h1:")).map(([name = "", sum = ""]) => [name, sum]));
  const fail = (problem: string): Integrity => ({
    newer,
    problem: `${shortPath(path)} ${problem} If the change is intended, run "atlas migrate hash". If Atlas is no longer used, delete ${SUM_FILE} and set: layout = atlas`,
  });
  if (
    total !==
    `h1:${createHash("sha256")
      .update([...sums].flat().join(""))
      .digest("base64")}`
  )
    return fail("does not match the checksum on its own first line, which can happen after a merge.");
  const last = [...sums.keys()].at(-1) ?? "";
  // Git may have changed the line ends since the sum was written.
  const [asSaved, withLf] = [createHash("sha256"), createHash("sha256")];
  for (const name of [...new Set([...sqlFiles, ...sums.keys()])].sort(byCodePoint)) {
    if (!sqlFiles.includes(name)) return fail(`lists ${name}, which is missing.`);
    const bytes = onFiles(`read ${name}`, () => readFileSync(join(folder, name), "latin1"));
    const isIgnored = /^.*atlas:sum +ignore\b/.test(bytes);
    if (sums.has(name) || isIgnored) {
      asSaved.update(name).update(isIgnored ? "" : bytes, "latin1");
      withLf.update(name).update(isIgnored ? "" : bytes.replaceAll("\r\n", "\n"), "latin1");
      const matches = [asSaved, withLf].some((hash) => hash.copy().digest("base64") === sums.get(name));
      if (sums.has(name) && !matches) return fail(`shows that ${name} has been edited.`);
    } else if (byCodePoint(name, last) > 0) newer.add(name);
    else if (entries.some(({ file }) => file === name))
      return fail(`lacks ${name}, which was added among older files.`);
  }
  return { newer };
}

/** Follows `atlas:delimiter`, and takes the two directions out of an `atlas:txtar` archive. */
function withDirectives(body: SqlBody): SqlBody {
  const { file } = body;
  if (!ARCHIVE.test(file.text)) return { ...body, file: withDelimiter(file, file.text) };
  const parts = archivedIn(file);
  const [forward, down] = ["migration.sql", "down.sql"].map((wanted) => {
    const part = parts.find(({ name }) => name === wanted);
    // The lines keep their numbers.
    const lead = file.text.slice(0, part?.start).replace(/[^\n]/g, "");
    return part && withDelimiter({ name: file.name, text: lead + part.text }, part.text.trimStart());
  });
  return {
    ...body,
    file: forward ?? { name: file.name, text: "" },
    rollbackFile: () => (down ? { ...down, directives: {} } : body.rollbackFile()),
  };
}

function withDelimiter(file: NamedText, head: string): SqlText {
  const written = /^-- atlas:delimiter +(.+)/.exec(head)?.[1];
  const delimiter = written?.trim().replace(/\\[nrt]/g, (it) => ESCAPES[it] ?? it);
  return delimiter ? { ...file, delimiter } : file;
}

function archivedIn({ text }: NamedText): (NamedText & { start: number })[] {
  return [...text.matchAll(ARCHIVED_FILE)].map(({ 0: heading, 1: name = "", index }, at, all) => {
    const start = index + heading.length;
    return { name, start, text: text.slice(start, all[at + 1]?.index) };
  });
}

function checksIn(file: NamedText): string | undefined {
  if (!ARCHIVE.test(file.text)) return undefined;
  const parts = archivedIn(file);
  const other = parts.find(({ name }) => name !== "migration.sql" && name !== "down.sql");
  if (other)
    return `${locate(file, other.start)}: Atlas's checks, such as ${other.name}, are not run by slinky-migrate. Run them by hand, and take them out of the file.`;
  return parts.some(({ name }) => name === "migration.sql")
    ? undefined
    : `${file.name} has no line "-- migration.sql --".`;
}

/** Atlas takes the first revision for the start of the database, whether that is a baseline or a checkpoint. */
function readHistory(all: Row[]): ForeignHistory {
  const isWhole = ({ type, applied, total, error }: Row): boolean =>
    (Number(type) & (BASELINE | RESOLVED)) !== 0 || (Number(applied) === Number(total) && !error);
  // Atlas Cloud keeps a row of its own. A revision whose first statement failed has left nothing.
  const rows = all.filter(
    (row) => !String(row.id).startsWith(".") && (isWhole(row) || Number(row.applied) > 0 || !row.error),
  );
  const applied = rows.map(({ id }) => ({ key: String(id) }));
  const [first] = applied;
  function implies(migration: Migration, files: readonly Migration[] = []): boolean {
    const isEarlier = byCodePoint(versionOf(migration.id) ?? "~", first?.key ?? "") < 0;
    // A checkpoint stands for the earlier files in our history too, so they need no rows.
    return (
      isEarlier && !isCheckpoint(migration) && !files.some((it) => versionOf(it.id) === first?.key && isCheckpoint(it))
    );
  }
  return { applied, failed: applied[rows.findIndex((row) => !isWhole(row))]?.key, implies: first && implies };
}
