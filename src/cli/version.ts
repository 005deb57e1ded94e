import { createRequire } from "node:module";

/** The version of this package. The build replaces this file with the value. */
export const VERSION: string = createRequire(import.meta.url)("../../package.json").version;
