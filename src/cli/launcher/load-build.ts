// Node cannot keep compiled code for an ES module before release 22, and compiling takes longer than a short run does.
// So the command is built as CommonJS files, in dist/command, and this loader compiles them with V8's code cache.
import { openCodeCache } from "./code-cache.js";
import { importAhead } from "./plug-n-play.js";

// An import of a built-in module would also load all that the module otherwise loads on demand.
const { createRequire } = process.getBuiltinModule("node:module");
const { dirname, join } = process.getBuiltinModule("node:path");
const { fileURLToPath } = process.getBuiltinModule("node:url");

interface Module {
  exports: unknown;
}

/** The path of one file of the build, as another file requires it. */
const SIBLING = /^\.\/[^/]+$/;

/** Runs a file of the command's build. */
export function loadBuild(entry: string): void {
  const imports = importAhead();
  if (imports) void imports.then(() => run(entry));
  else run(entry);
}

function run(entry: string): void {
  const folder = join(dirname(fileURLToPath(import.meta.url)), "command");
  const requireInstalled = createRequire(join(folder, entry));
  const compile = openCodeCache();
  if (!compile) return void requireInstalled(`./${entry}`);

  const modules = new Map<string, Module>();
  function require(specifier: string): unknown {
    if (!SIBLING.test(specifier)) return requireInstalled(specifier);
    const path = join(folder, specifier);
    const loaded = modules.get(path);
    if (loaded) return loaded.exports;
    const module: Module = { exports: {} };
    modules.set(path, module);
    compile?.(path)(module.exports, require, module, path, folder);
    return module.exports;
  }
  require(`./${entry}`);
}
