/**
 * SQL with one character for each byte. A dump and a stored routine may each hold text in several character sets, and
 * only in this form can it be edited without harm.
 */
export type Bytes = string;

export function toBytes(text: string): Bytes {
  return Buffer.from(text).toString("latin1");
}

export function fromBytes(bytes: Bytes): string {
  return Buffer.from(bytes, "latin1").toString();
}

/** The source of a regular expression for a name in backticks. */
export const NAME = "`(?:[^`]|``)+`";

export function unquoted(name: string): string {
  return name.slice(1, -1).replaceAll("``", "`");
}
