import type { ValueRename } from "../../engine/schema-writer.js";
import { sqlOnScratch } from "../scratch/base.js";
import type { Scratch } from "../scratch/scratch.js";
import { scriptOf, type Workshop } from "./workshop.js";

/** The statements that give the values of enums their new names, and those that give them their old ones. */
export interface ValueRenaming {
  apply: string[];
  rollback: string[];
}

export function valueRenaming({ writer }: Workshop, model: unknown, values: readonly ValueRename[]): ValueRenaming {
  const write = (rename: ValueRename): string | [] => writer.enums?.rename(model, rename) ?? [];
  return {
    apply: values.flatMap(write),
    rollback: values.flatMap(({ type, value, to }) => write({ type, value: to, to: value })),
  };
}

/** Does `work` while a changed database's values have their old names, so that its rows read as they did before. */
export async function withOldValues<T>(
  workshop: Workshop,
  scratch: Scratch,
  { apply, rollback }: ValueRenaming,
  work: () => Promise<T>,
): Promise<T> {
  if (apply.length === 0) return work();
  const run = (statements: string[]): Promise<unknown> =>
    scratch.run(sqlOnScratch("the renames", scriptOf(workshop, statements)), "apply");
  await run(rollback);
  const result = await work();
  await run(apply);
  return result;
}
