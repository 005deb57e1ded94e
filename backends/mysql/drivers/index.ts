import type { Driver } from "../../../src/engine/engine.js";

export const drivers: readonly Driver[] = [
  {
    name: "mysql2",
    recognises: (handle) => "execute" in handle && "escapeId" in handle,
    load: () => import("../index.js"),
  },
];
