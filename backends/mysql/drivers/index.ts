import type { Driver } from "../../../src/engine/engine.js";

export const drivers: readonly Driver[] = [
  {
    name: "mysql2",
    // The handles of the mariadb package have the first two methods as well, and only they have `batch`.
    recognises: (handle) => "execute" in handle && "escapeId" in handle && !("batch" in handle),
    load: () => import("../index.js"),
  },
];
