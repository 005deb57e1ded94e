import type { Driver } from "../../../src/engine/engine.js";

export const drivers: readonly Driver[] = [
  {
    name: "better-sqlite3",
    recognises: (handle) => "pragma" in handle && "prepare" in handle,
    load: () => import("../index.js"),
  },
];
