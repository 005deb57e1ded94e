interface Parts {
  /** The digits as one whole number, without regard to the point and the exponent. */
  digits: bigint;
  decimals: number;
  exponent: number;
}

function partsOf(written: string): Parts {
  const [mantissa = "", exponent = "0"] = written.split(/[eEsS]/);
  const [whole = "", fraction = ""] = mantissa.split(".");
  return { digits: BigInt(whole + fraction), decimals: fraction.length, exponent: Number(exponent) };
}

/** Writes a model's number as ili2c prints it, which is without a plus sign and without leading zeros. */
export function numberText(written: string): string {
  const { digits, decimals, exponent } = partsOf(written);
  const padded = String(digits < 0 ? -digits : digits).padStart(decimals + 1, "0");
  const pointed = decimals > 0 ? `${padded.slice(0, -decimals)}.${padded.slice(-decimals)}` : padded;
  return `${digits < 0 ? "-" : ""}${pointed}${exponent === 0 ? "" : `e${exponent}`}`;
}

/** Writes a number as Java writes a double. PostgreSQL keeps the trailing zeros, so they are part of a check's text. */
function doubleText(written: string): string {
  const value = Number(numberText(written));
  const plain = value === 0 || (Math.abs(value) >= 1e-3 && Math.abs(value) < 1e7);
  const [mantissa = "", exponent] = (plain ? String(value) : value.toExponential()).split("e");
  return `${mantissa}${mantissa.includes(".") ? "" : ".0"}${exponent ? `E${Number(exponent)}` : ""}`;
}

const INTEGER_LIMIT = 2n ** 31n;

/** Returns the SQL type for a range of numbers, and the bounds of its check. */
export function numberValue(
  { min, max }: { min: string; max: string },
  checked: boolean,
): { type: string; bounds: [string, string]; tooNarrow: boolean } {
  const width = Math.max(...[min, max].map((bound) => numberText(bound).replace("-", "").length));
  const { decimals } = partsOf(min);
  const largest = Math.max(...[min, max].map((bound) => Math.abs(Number(numberText(bound)))));
  if (decimals > 0) {
    const tooNarrow = largest > 10 ** (width - 1 - decimals);
    return { type: `decimal(${width - 1},${decimals})`, bounds: [doubleText(min), doubleText(max)], tooNarrow };
  }
  const [low, high] = [partsOf(min).digits, partsOf(max).digits];
  const [first, last] = [BigInt.asIntN(64, low), BigInt.asIntN(64, high)];
  const beyondInteger = first < -INTEGER_LIMIT || last >= INTEGER_LIMIT;
  // ili2pg looks at the bounds only if it makes a check of them. Otherwise it goes by the number of digits.
  const type = width > 10 || (checked && beyondInteger) ? "bigint" : "integer";
  const tooNarrow = first !== low || last !== high || (type === "integer" && beyondInteger);
  return { type, bounds: [String(first), String(last)], tooNarrow };
}
