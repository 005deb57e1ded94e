import { expect, test } from "vitest";
import { inNaturalOrder } from "../../../src/api/fleet/natural-order.js";

test("plain names sort as they do among others, so that one odd name does not change the canaries", () => {
  const pieces = ["", "_", "0", "1", "9", "10", "a", "z"];
  const names = pieces
    .slice(1)
    .flatMap((a) => pieces.flatMap((b) => pieces.flatMap((c) => pieces.map((d) => a + b + c + d))));
  expect(inNaturalOrder(names)).toEqual(inNaturalOrder([...names, "é"]).filter((name) => name !== "é"));
  expect(inNaturalOrder(["t_10", "t_9", "t1"])).toEqual(["t_9", "t_10", "t1"]);
});
