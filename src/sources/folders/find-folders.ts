import { createRequire } from "node:module";
import { isAbsolute, join, resolve } from "node:path";
import { MigrateError } from "../../errors.js";
import { byCodePoint } from "../../text/code-point-order.js";
import { statOf } from "../../text/find-file.js";

/** Resolves to the folders that one source stands for. */
export async function foldersOf(source: string, root: string): Promise<string[]> {
  const [, name, inside = ""] = /^package:((?:@[^\s/:]+\/)?[^\s/:]+):(.*)$/.exec(source) ?? [];
  const path = name ? join(packageFolder(name, root), inside) : resolve(root, source);
  const found = statOf(path);
  if (found?.isDirectory()) return [path];
  if (found)
    throw new MigrateError("BAD_CONFIG", `The source ${source} is a file. A source is a folder of migrations.`);
  const { convertPathToPattern, globSync, isDynamicPattern } = await import("tinyglobby");
  if (name || !isDynamicPattern(source))
    throw new MigrateError("BAD_CONFIG", `The source ${source} does not exist. A source is a folder of migrations.`);
  // The project's own folder may have brackets in its name, and %(here)s puts it in front of the pattern.
  const pattern =
    isAbsolute(source) && source.startsWith(root) ? convertPathToPattern(root) + source.slice(root.length) : source;
  const folders = globSync(pattern, { cwd: root, onlyDirectories: true, expandDirectories: false, absolute: true });
  if (folders.length === 0) throw new MigrateError("BAD_CONFIG", `The source ${source} matches no folder.`);
  return folders.map((folder) => resolve(folder)).sort(byCodePoint);
}

/** A package is found by its folder, since `exports` hides most packages' files from `require.resolve`. */
function packageFolder(name: string, root: string): string {
  const places = createRequire(join(root, "package.json")).resolve.paths(name) ?? [];
  const folder = places.map((place) => join(place, name)).find((path) => statOf(path)?.isDirectory());
  if (folder) return folder;
  throw new MigrateError(
    "BAD_CONFIG",
    `The source package:${name} is not an installed npm package. Run: npm install ${name}`,
  );
}
