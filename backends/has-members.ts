/** Says whether a value has all of these members. Handles are told apart in this way, so that no library is loaded. */
export function hasMembers(value: unknown, ...names: readonly string[]): boolean {
  return names.every((name) => name in Object(value));
}
