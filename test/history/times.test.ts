import { expect, test } from "vitest";
import { isoTime } from "../../src/history/tables.js";

test("a stored time reads as a Date reads it, on every day that exists and every day that does not", () => {
  const upTo = (last: number) => Array.from({ length: last + 1 }, (_, it) => String(it).padStart(2, "0"));
  const days = ["0000", "2023", "2024"].flatMap((year) =>
    upTo(13).flatMap((month) => upTo(32).map((day) => `${year}-${month}-${day}`)),
  );
  const times = ["00:00:00.000000", "23:59:59.999999", "24:00:00.000000", "12:60:00.000000", "01:02:03"];
  const stamps = days.flatMap((day) => times.map((time) => `${day} ${time}`));
  expect(stamps.map(isoTime)).toEqual(stamps.map((it) => new Date(`${it.replace(" ", "T")}Z`).toJSON()));
});
