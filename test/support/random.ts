/** Set SEED to try other cases, or to repeat a failure. */
export const SEED = Number(process.env.SEED ?? 1);

export function randomFrom(seed: number) {
  let state = (seed * 2654435761 + SEED * 40503) >>> 0;
  function fraction() {
    // A Weyl sequence through MurmurHash3's finaliser.
    state = (state + 0x9e3779b9) >>> 0;
    let mixed = Math.imul(state ^ (state >>> 16), 0x85ebca6b);
    mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
    return ((mixed ^ (mixed >>> 16)) >>> 0) / 2 ** 32;
  }
  const below = (limit: number) => Math.floor(fraction() * limit);
  const pick = <T>(items: readonly T[]) => items[below(items.length)] as T;
  const some = <T>(most: number, make: () => T) => Array.from({ length: below(most + 1) }, make);
  const shuffled = <T>(items: readonly T[]) =>
    items
      .map((item) => ({ item, key: fraction() }))
      .sort((a, b) => a.key - b.key)
      .map(({ item }) => item);
  return { fraction, below, pick, some, shuffled };
}

export type Random = ReturnType<typeof randomFrom>;

/** An acyclic graph whose dependencies pay no heed to the order of the names: id to dependencies. */
export function randomGraph(random: Random, ids: readonly string[]) {
  const order = random.shuffled(ids);
  return new Map(
    order.map((id, index) => [
      id,
      index === 0 ? [] : [...new Set(random.some(3, () => random.pick(order.slice(0, index))))],
    ]),
  );
}
