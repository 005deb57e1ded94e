const DECIMAL = /^([+-]?)(?=\.?\d)(\d*)\.?(\d*)(?:e([+-]?\d{1,3}))?$/i;
/** A number keeps this many digits of any decimal. One that shows more may have been rounded. */
const SAFE_DIGITS = 15;

/**
 * Reads a decimal as a number if that prints as the same value, and otherwise as its exact digits. Returns undefined if
 * `text` is no decimal.
 */
export function parseDecimal(text: string): number | string | undefined {
  const digits = plainDigits(text);
  if (digits === undefined || !Number.isFinite(Number(text))) return undefined;
  return plainDigits(String(Number(text))) === digits ? Number(text) : digits;
}

/** Says whether `value` is the text that `parseDecimal` gives for a decimal that no number can hold. */
export function isLongDecimal(value: unknown): value is string {
  return typeof value === "string" && parseDecimal(value) === value;
}

/** Says whether a tool that keeps decimals as numbers, as PUM and release 0.1.0 do, has made `stored` of `exact`. */
export function isRoundingOf(stored: unknown, exact: unknown): boolean {
  if (typeof stored !== "number" || !isLongDecimal(exact) || Number(exact) !== stored) return false;
  return stored.toExponential().replace(/e.*|\D/g, "").length >= SAFE_DIGITS;
}

/** The one way to write the value without an exponent and without needless zeros. */
function plainDigits(text: string): string | undefined {
  const [matched, sign, whole = "", fraction = "", exponent = "0"] = DECIMAL.exec(text) ?? [];
  if (matched === undefined) return undefined;
  const point = whole.length + Number(exponent);
  const digits = "0".repeat(Math.max(0, -point)) + (whole + fraction).padEnd(point, "0");
  const before = digits.slice(0, Math.max(0, point)).replace(/^0+/, "");
  const after = digits.slice(Math.max(0, point)).replace(/(?<!0)0+$/, "");
  return `${sign === "-" && before + after !== "" ? "-" : ""}${before || "0"}${after && `.${after}`}`;
}
