import type { Tool } from "../../migration.js";
import { inOrderOf, LAYOUTS } from "./versions.js";

/**
 * The version for a new migration, as it is written in the name: the time if the latest is one, and otherwise one
 * more than the latest. `ids` are those of the folder, in any order.
 */
export function nextVersion(tool: Tool, ids: readonly string[], now: Date): string {
  const { versionOf } = LAYOUTS[tool];
  const iso = now.toISOString();
  const stamp = iso.replace(/\D/g, "");
  if (tool === "diesel" || tool === "prisma") {
    const time = tool === "prisma" ? stamp.slice(0, 14) : `${iso.slice(0, 10)}-${stamp.slice(8, 14)}`;
    const latest = ids.map((id) => id.split("_")[0] ?? "").filter((it) => it.startsWith(time));
    // Diesel numbers those of one second in this way.
    return latest.length === 0 ? time : `${time}-${String(latest.length).padStart(4, "0")}`;
  }
  const numbered = ids.filter((id) => versionOf(id) !== undefined).map((id) => ({ id }));
  const latest = inOrderOf(LAYOUTS[tool === "dbmate" ? "goose" : tool], numbered).at(-1)?.id;
  if (latest === undefined) return tool === "flyway" ? "V1" : stamp.slice(0, tool === "node-pg-migrate" ? 17 : 14);
  const written = (tool === "flyway" ? /^.\d+([._]\d+)*/ : /^V?\d+/).exec(latest)?.[0].replace(/^B/, "V") ?? "";
  const clocks = [String(now.getTime()), String(now.getTime()).slice(0, 10), stamp, stamp.slice(0, 14)];
  return written.replace(/\d+$/, (number) => {
    const time = /^[12]/.test(number) ? clocks.find(({ length }) => length === number.length) : undefined;
    const next = String(BigInt(number) + 1n).padStart(number.length, "0");
    // Ten digits may be the hour of a day in this century, which the seconds since 1970 are still behind.
    return time !== undefined && time > number ? time : next;
  });
}
