import type { Driver } from "../../../src/engine/engine.js";

export const drivers: readonly Driver[] = [
  {
    name: "postgres",
    recognises: (handle) => typeof handle === "function" && "unsafe" in handle,
    load: () => import("../index.js"),
  },
];
