const CAPACITY = 20_000;

/**
 * Remembers what `read` gives for each key. A replay may take three snapshots for every migration, and nearly all
 * of the definitions in one are those of the one before. The results are shared, so nobody may change them.
 */
export function remembered<T>(): (key: string, read: () => T) => T {
  const results = new Map<string, T>();
  return (key, read) => {
    const result = results.get(key) ?? read();
    if (results.size >= CAPACITY) results.clear();
    results.set(key, result);
    return result;
  };
}
