import { realpathSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import {
  createFilesMatcher,
  createPathsMatcher,
  type FileMatcher,
  findTsconfig,
  type PathsMatcher,
  parseTsconfig,
  type TsConfigJson,
  type TsConfigJsonResolved,
} from "get-tsconfig";
import { type ParseError, parse, printParseErrorCode } from "jsonc-parser";
import { messageOf } from "../../errors.js";
import { statOf } from "../../text/find-file.js";
import { shortPath } from "../../text/phrases.js";
import { locate } from "../../text/position.js";

/** What the tsconfig of one importing file says about its imports. */
export interface PathMapping {
  /** The tsconfig that applies to the file. */
  tsconfig?: string;
  /** Returns the places to try for a specifier, in order, by `paths` and `baseUrl`. They may lack an extension. */
  candidatesFor(specifier: string): string[];
  /** One sentence for each tsconfig that might have applied, and cannot be read. */
  problems: string[];
}

/** One tsconfig, with everything that it extends. */
interface TypeScriptProject {
  path: string;
  paths: PathsMatcher | null;
  includes: FileMatcher;
  /** The paths of the tsconfigs of its project references. */
  references: string[];
}

const IN_A_PACKAGE = /[\\/]node_modules[\\/]/;
const projects = new Map<string, TypeScriptProject>();

/**
 * Finds the tsconfig nearest to a file or, if that one refers to a project which includes the file, that project's.
 * A broken tsconfig is reported in the result and not thrown, since the file may need nothing of it.
 */
export function pathMappingFor(importer: string): PathMapping {
  // A workspace's package is linked into node_modules. An installed package was built, and needs no paths.
  const file = IN_A_PACKAGE.test(importer) ? realpathSync(importer) : resolve(importer);
  const nearest = IN_A_PACKAGE.test(file) ? undefined : findTsconfig(dirname(file));
  const problems: string[] = [];
  const seen = new Set<string>();

  function open(path: string): TypeScriptProject | undefined {
    if (seen.has(path)) return undefined;
    seen.add(path);
    try {
      const project = projects.get(path) ?? readProject(path);
      projects.set(path, project);
      return project;
    } catch (error) {
      problems.push(`${shortPath(path)} cannot be read: ${messageOf(error)}`);
      return undefined;
    }
  }

  function referenceWithFile({ references }: TypeScriptProject): TypeScriptProject | undefined {
    for (const path of references) {
      const project = open(path);
      const found = project && (referenceWithFile(project) ?? (includes(project, file) ? project : undefined));
      if (found) return found;
    }
    return undefined;
  }

  const root = nearest === undefined ? undefined : open(resolve(nearest));
  const project = root && (referenceWithFile(root) ?? root);
  return { tsconfig: project?.path, candidatesFor: (specifier) => project?.paths?.(specifier) ?? [], problems };
}

/** JavaScript counts as included wherever TypeScript would be, even without `allowJs`. */
function includes(project: TypeScriptProject, file: string): boolean {
  return [file, file.replace(/\.[cm]?js$/, ".ts")].some((path) => project.includes(path));
}

function readProject(path: string): TypeScriptProject {
  if (!statOf(path)) throw new Error("the file does not exist.");
  const reads = new Map<string, string>();
  let config: TsConfigJsonResolved;
  try {
    config = parseTsconfig(path, reads);
  } finally {
    // get-tsconfig passes over bad syntax in silence. Its cache has the text of every file in the `extends` chain.
    for (const [key, text] of reads) {
      const file = /^readFileSync:(.*):utf8$/.exec(key)?.[1];
      if (file) refuseMalformed(file, text);
    }
  }
  return {
    path,
    paths: createPathsMatcher({ path, config }),
    // Left to find out whether case matters, get-tsconfig may write a file.
    includes: createFilesMatcher({ path, config }, process.platform === "linux"),
    references: (config.references ?? []).map((reference) => {
      const target = resolve(dirname(path), reference.path);
      return target.endsWith(".json") ? target : join(target, "tsconfig.json");
    }),
  };
}

function refuseMalformed(file: string, saved: string): void {
  const [name, text] = [shortPath(file), saved.replace(/^\uFEFF/, "")];
  const errors: ParseError[] = [];
  const config: TsConfigJson | undefined = parse(text, errors, { allowTrailingComma: true, allowEmptyContent: true });
  const [first] = errors;
  if (first) {
    const problem = printParseErrorCode(first.error)
      .replace(/\B[A-Z]/g, " $&")
      .toLowerCase();
    throw new Error(`${locate({ name, text }, first.offset)}: ${problem}.`);
  }
  for (const [pattern, targets] of Object.entries(config?.compilerOptions?.paths ?? {})) {
    if (!Array.isArray(targets) || targets.some((target) => typeof target !== "string"))
      throw new Error(`${name}: the targets of "${pattern}" in paths must be an array of strings.`);
  }
}
