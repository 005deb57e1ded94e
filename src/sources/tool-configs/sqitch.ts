import { dirname } from "node:path";
import { parseStandardUrl } from "../../engine/url.js";
import { formatUrl } from "../../text/url.js";
import { PLAN_FILE, parseGitConfig } from "../sqitch/config.js";
import { hasSchemas, schemeOf, urlOf } from "./connection.js";
import { type ToolConfig, tableOf } from "./tool-config.js";

export const sqitch: ToolConfig = {
  tool: "sqitch",
  files: ["sqitch.conf", PLAN_FILE],
  folders: ["."],
  read({ root, name, text, choose, variable }) {
    const sections = parseGitConfig(name === PLAN_FILE ? "" : text);
    const core = sections.get("core");
    const engine = { ...core, ...sections.get(`engine.${core?.engine}`) };
    const usual = variable("SQITCH_TARGET") ?? core?.target ?? engine.target;
    const names = [...sections.keys()].flatMap((it) => /^target\.(.+)/.exec(it)?.[1] ?? []);
    // Sqitch uses a target only by its name, so even the only one in this file may not be the default.
    const chosen = (): string =>
      usual && names.includes(usual) ? choose(names, usual) : choose([...names, usual ?? "default"], undefined);
    const target = names.length > 0 && !usual?.includes(":") ? sections.get(`target.${chosen()}`) : {};
    const settings: Record<string, string | undefined> = { ...engine, ...target };
    const { uri = usual, top_dir = ".", plan_file, registry } = settings;
    // A target is `db:ENGINE:NAME`, or `db:ENGINE://` and the rest of a URL.
    const [, dialect, rest = ""] = /^db:(\w+):(.*)$/.exec(uri ?? "") ?? [];
    const login = { user: variable("SQITCH_USERNAME"), password: variable("SQITCH_PASSWORD") };
    const url =
      rest.startsWith("//") && schemeOf(dialect) !== "sqlite"
        ? parseStandardUrl(`${schemeOf(dialect) ?? dialect}:${rest}`)
        : undefined;
    return {
      folders: [plan_file ? dirname(plan_file) : top_dir],
      table: tableOf(hasSchemas(dialect ?? core?.engine) && registry, undefined, "changes"),
      database: url
        ? formatUrl({ ...url, user: login.user ?? url.user, password: login.password ?? url.password })
        : dialect
          ? urlOf(dialect, { ...login, database: rest.replace(/^\/\//, "") }, root)
          : variable("DATABASE_URL"),
    };
  },
};
