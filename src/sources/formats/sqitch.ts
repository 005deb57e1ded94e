import { appendFileSync, mkdirSync, writeFileSync } from "node:fs";
import { userInfo } from "node:os";
import { dirname, join, relative } from "node:path";
import { MigrateError } from "../../errors.js";
import type { Content, Row } from "../../migration.js";
import { readText } from "../../text/decode.js";
import { statOf } from "../../text/find-file.js";
import { shortPath } from "../../text/phrases.js";
import type { NamedText } from "../../text/position.js";
import type { Entry, Listing } from "../layouts/listing.js";
import type { NewFile, NewFileRequest } from "../layouts/new-file.js";
import { PLAN_FILE, readSqitchConfig, type ScriptKind, type SqitchConfig } from "../sqitch/config.js";
import { type Change, changeId, readPlan } from "../sqitch/plan.js";
import { clientScripts } from "../sql/client-script.js";
import type { ForeignHistory, TableShape, ToolFormat } from "./format.js";
import { hashedAs } from "./history-rows.js";

const REGISTRY = "sqitch";

/** The format of Sqitch: the changes that `sqitch.plan` lists, each with a script in `deploy`, `revert` and `verify`. */
export const sqitch: ToolFormat<"sqitch"> = {
  name: "sqitch",
  owns: ({ files }) => files.has(PLAN_FILE),
  claim: (listing, stated) => (listing.files.has(PLAN_FILE) && (stated ?? sqitch) === sqitch ? claimPlan(listing) : []),
  claimsInOrder: true,
  versionOf: () => undefined,
  infersTransaction: true,
  table: { name: "changes", columns: ["change", "change_id", "project", "planner_email"], schema: REGISTRY },
  ownDatabase: REGISTRY,
  otherTables: [
    registryTable("dependencies", "change_id type dependency dependency_id", []),
    registryTable("events", "event change_id committer_email"),
    registryTable("projects", "project uri created_at creator_name creator_email", []),
    registryTable("releases", "version installed_at installer_name installer_email", []),
    registryTable("tags", "tag_id change_id committer_email"),
  ],
  history: {
    needs: ["change", "project", "script_hash", "committed_at"],
    select: "t.change AS name, project, script_hash AS hash",
    orderBy: "committed_at",
    read: readHistory,
    keyOf: ({ toolKey }) => toolKey,
  },
  newFile,
};

function registryTable(name: string, columns: string, mayHave?: string[]): TableShape {
  return { name, columns: columns.split(" "), mayHave, schema: REGISTRY, auxiliary: true };
}

function claimPlan({ path: folder }: Listing): Entry[] {
  const config = readSqitchConfig(folder);
  const { project, changes } = readPlan(namedText(join(folder, PLAN_FILE)));
  return changes.map((change): Entry => {
    const { deploy, revert, verify } = scriptsOf(change, config);
    const found = (path: string): string | undefined => statOf(path) && relative(folder, path);
    const file = found(deploy);
    if (!file) {
      const problem = `lists ${change.name}, but there is no file ${shortPath(deploy)}.`;
      throw new MigrateError("BAD_MIGRATION", `${shortPath(join(folder, PLAN_FILE))} ${problem}`);
    }
    const sidecar = found(verify);

    function amend(content: Content): Content {
      const { body } = content;
      if (body.type !== "sql") return content;
      const verification = sidecar && config.verifies ? namedText(verify) : undefined;
      const kindOf = (it: NamedText): ScriptKind =>
        it === body.file ? "deploy" : it === verification ? "verify" : "revert";
      const client = clientScripts({ folder: config.root, variablesFor: (it) => config.variablesOf(kindOf(it)) });
      return {
        ...content,
        depends: [...change.depends, ...content.depends],
        obstacle: (direction) => (direction === "apply" ? change.obstacle : undefined),
        body: { ...body, client, verification },
      };
    }
    return { id: change.id, file, rollback: found(revert), sidecar, toolKey: `${project}:${change.id}`, amend };
  });
}

/** The scripts of a change that was reworked are named after the first of its tags that has a deploy script. */
function scriptsOf({ name, reworkTags }: Change, { extension, folderOf }: SqitchConfig): Record<ScriptKind, string> {
  const isReworked = reworkTags.length > 0;
  const names = reworkTags.map((tag) => `${name}@${tag}.${extension}`);
  const file = names.find((it) => statOf(join(folderOf("deploy", true), it))) ?? names[0] ?? `${name}.${extension}`;
  const pathOf = (kind: ScriptKind): string => join(folderOf(kind, isReworked), file);
  return { deploy: pathOf("deploy"), revert: pathOf("revert"), verify: pathOf("verify") };
}

function namedText(path: string): NamedText {
  return { name: shortPath(path), text: readText(path, "migration") };
}

function newFile({ title, folder, now }: NewFileRequest): NewFile {
  const planPath = join(folder, PLAN_FILE);
  const plan = namedText(planPath);
  if (readPlan(plan).changes.some(({ name }) => name === title))
    throw new MigrateError(
      "USAGE",
      `${plan.name} already has a change named ${title}. Give the new migration another message.`,
    );
  const { deploy, revert, verify } = scriptsOf(
    { id: title, name: title, reworkTags: [], depends: [] },
    readSqitchConfig(folder),
  );
  function register(): void {
    mkdirSync(dirname(verify), { recursive: true });
    writeFileSync(verify, "", { flag: "a" });
    const { username } = userInfo();
    const line = `${title} ${now.toISOString().replace(/\.\d+/, "")} ${username} <${username}@localhost>\n`;
    appendFileSync(planPath, plan.text.endsWith("\n") ? line : `\n${line}`);
  }
  return { id: title, file: relative(folder, deploy), body: "", rollbackFile: relative(folder, revert), register };
}

/** The registry has a row for each deployed line of a plan, so a reworked change has several. */
function readHistory(rows: Row[]): ForeignHistory {
  const counts = new Map<string, number>();
  const applied = rows.map(({ name, project, hash }) => {
    const change = `${project}:${name}`;
    const count = (counts.get(change) ?? 0) + 1;
    counts.set(change, count);
    return { key: changeId(change, count), ran: hash ? hashedAs("sha1", String(hash)) : undefined };
  });
  return { applied };
}
