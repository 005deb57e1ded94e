import { join } from "node:path";
import { MigrateError } from "../../errors.js";
import type { Content } from "../../migration.js";
import { parseBoolean } from "../../text/boolean.js";
import { readText } from "../../text/decode.js";
import { shortPath } from "../../text/phrases.js";
import { locate, type NamedText } from "../../text/position.js";
import { type Entry, type Listing, take } from "../layouts/listing.js";
import { compareNumbers, flywayVersion } from "../layouts/versions.js";

const CALLBACK =
  /^((?:before|after)(?:Clean|Migrate|Each|Repeatables|Versioned|Undo|Validate|Baseline|Repair|Info|CreateSchema|Connect)[A-Za-z]*|createSchema)(?:__.*)?\.sql$/;

/** `V1_2__name.sql` with its `U` file, `R__name.sql`, and callbacks. The id is the name without `.sql`. */
export function readFlyway(listing: Listing): Entry[] {
  const names = [...listing.files].filter((name) => /(?<!\.rollback|\.down)\.sql$/.test(name));
  const versioned = (letter: string) =>
    names.flatMap((file) => {
      const version = file.startsWith(letter) ? flywayVersion(`V${file.slice(1, -".sql".length)}`) : undefined;
      return version === undefined ? [] : { file, version };
    });
  const [forward, undo] = [versioned("V"), new Map(versioned("U").map(({ file, version }) => [version, file]))];

  function entry(file: string, undoFile?: string): Entry {
    const id = file.slice(0, -".sql".length);
    const sidecar = take(listing, `${file}.conf`);
    listing.files.delete(file);
    return {
      id,
      file,
      rollback: take(listing, undoFile ?? "", `${id}.rollback.sql`, `${id}.down.sql`),
      sidecar,
      amend: (content) => withScriptConfig(content, sidecar && join(listing.path, sidecar)),
    };
  }

  const entries = forward.map(({ file, version }) => entry(file, undo.get(version)));
  for (const { file, version } of versioned("U"))
    if (take(listing, file)) listing.passOver(file, `it undoes version ${version}, which has no V file`);
  // A baseline stands for the versions up to its own, so it is needed only once their files are gone.
  const baselines = versioned("B").sort((a, b) => compareNumbers(a.version, b.version));
  const needed = baselines.findLast(({ version }) => forward.every((it) => compareNumbers(it.version, version) > 0));
  for (const { file } of baselines) {
    if (file === needed?.file) entries.push(entry(file));
    else if (take(listing, file)) listing.passOver(file, "other files cover the versions of this baseline");
  }
  for (const file of names) {
    const event = CALLBACK.exec(file)?.[1];
    if (file.startsWith("R__")) entries.push(entry(file));
    else if (event === "afterMigrate" || event === "afterMigrateApplied")
      entries.push({ ...entry(file), id: `post-apply.${file.slice(0, -".sql".length)}` });
    else if (event && take(listing, file)) listing.passOver(file, "of Flyway's callbacks, only afterMigrate runs");
  }
  return entries;
}

function withScriptConfig(content: Content, path: string | undefined): Content {
  const { body, directives } = content;
  const text = path ? readText(path, "config") : "";
  const setting = (key: string): string | undefined =>
    new RegExp(`^[ \\t]*${key}[ \\t]*[=:](.*)`, "m").exec(text)?.[1]?.trim();
  const name = shortPath(path ?? "");

  function flag(key: string): boolean | undefined {
    const value = setting(key);
    const parsed = value === undefined ? undefined : parseBoolean(value);
    if (value === undefined || parsed !== undefined) return parsed;
    throw new MigrateError("BAD_MIGRATION", `${name}: ${key} must be true or false, not "${value}".`);
  }

  function placeholderIn(file: NamedText | undefined): string | undefined {
    const found = file && flag("placeholderReplacement") !== false && /\$\{[^\s{}]{1,200}\}/.exec(file.text);
    if (!found || body.type !== "sql") return undefined;
    const advice = `Write its value or, if it is plain text, put placeholderReplacement=false in ${body.file.name}.conf.`;
    return `${locate(file, found.index)}: Flyway's placeholder ${found[0]} is not filled here. ${advice}`;
  }

  if (body.type !== "sql") return content;
  const transactional = flag("executeInTransaction");
  const conditional = (setting("shouldExecute") ?? "true") !== "true";
  return {
    ...content,
    directives: transactional === undefined ? directives : { transactional, ...directives },
    obstacle: (direction) =>
      conditional
        ? `${name}: shouldExecute is not evaluated here. Remove it, or mark the migration where it must not run.`
        : placeholderIn(direction === "apply" ? body.file : body.rollbackFile()),
  };
}
