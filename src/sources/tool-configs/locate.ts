import { readdirSync } from "node:fs";
import { dirname, join, normalize } from "node:path";
import { readText } from "../../text/decode.js";
import { statOf } from "../../text/find-file.js";
import type { ToolConfig } from "./tool-config.js";

/** A folder with one of these is the top of a project. */
const PROJECT_FILES = [".git", "package.json", "go.mod", "Cargo.toml", "pom.xml", "build.gradle", "build.gradle.kts"];
const NOT_SEARCHED = /^(\..*|node_modules|vendor|dist|build|target|venv|examples?|tests?|testdata|fixtures|templates)$/;
const MAX_DEPTH = 3;

/** A tool, the folder in which it is run, and the path of its config from there if it has one. */
export interface Located {
  config: ToolConfig;
  root: string;
  name?: string;
}

export function isProjectTop(folder: string): boolean {
  return PROJECT_FILES.some((name) => statOf(join(folder, name)));
}

/** Returns `cwd` and the folders above it, up to the top of its project. Outside a project that is `cwd` alone. */
export function foldersAround(cwd: string): string[] {
  const folders = [cwd];
  for (let folder = cwd; !isProjectTop(folder); ) {
    if (dirname(folder) === folder) return [cwd];
    folder = dirname(folder);
    folders.push(folder);
  }
  return folders;
}

/** Returns the folders in which a package of a monorepo may lie, the shallowest first. */
export function foldersBelow(cwd: string): string[] {
  const levels = [[cwd]];
  while (levels.length <= MAX_DEPTH) levels.push(levels.at(-1)?.flatMap(subfoldersOf) ?? []);
  return levels.slice(1).flat();
}

/** Finds the configs in these folders. One that two folders lead to, as prisma/schema.prisma, belongs to the first. */
export function configsIn(roots: readonly string[], configs: readonly ToolConfig[]): Located[] {
  const seen = new Set<string>();
  return roots.flatMap((root) =>
    configs.flatMap((config) => {
      const names = [...namedByScripts(root, config), ...config.files].filter((name) => {
        const path = join(root, name);
        if (seen.has(config.tool + path) || !statOf(path)?.isFile()) return false;
        seen.add(config.tool + path);
        return config.shows?.(readText(path, "config"), name) ?? true;
      });
      return names.length > 0 ? { config, root, name: names[0] } : [];
    }),
  );
}

/** Scripts that name different configs may be meant for different databases, so none of those is chosen. */
function namedByScripts(root: string, { pathInScript }: ToolConfig): string[] {
  const manifest = join(root, "package.json");
  if (!pathInScript || !statOf(manifest)?.isFile()) return [];
  const paths = [...readText(manifest, "config").matchAll(pathInScript)].map(([, path = ""]) => normalize(path));
  const sources = [...new Set(paths)].filter((path) => !/^(dist|build)\b/.test(path));
  return sources.length === 1 ? sources : [];
}

function subfoldersOf(folder: string): string[] {
  try {
    return readdirSync(folder, { withFileTypes: true })
      .filter((entry) => entry.isDirectory() && !NOT_SEARCHED.test(entry.name))
      .map(({ name }) => join(folder, name));
  } catch {
    // A folder that the user may not read, such as a container's data, holds no project of theirs.
    return [];
  }
}
