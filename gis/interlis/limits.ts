/** The limits that keep a damaged or hostile model from exhausting the stack or the memory. docs/reference/interlis-files.md lists them. */
export const LIMITS = {
  /** The size of a model file. */
  modelBytes: 4 * 1024 * 1024,
  /** The size of `ilimodels.xml`, `ilisite.xml`, `ilidata.xml` and a file that `ilidata.xml` lists. */
  indexBytes: 32 * 1024 * 1024,
  /** The depth of parentheses, and of an enumeration's tree. */
  nesting: 50,
  /** The length of a chain of extensions. */
  inheritance: 100,
  /** The enumeration values that extensions inherit and the attributes that `ALL OF` copies, all together. */
  copies: 1_000_000,
  /** The files that one model imports, directly or not. */
  files: 500,
  /** The repositories that are searched, with those that `ilisite.xml` links. */
  repositories: 100,
} as const;
