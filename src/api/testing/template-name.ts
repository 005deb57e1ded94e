import { sha256 } from "../../text/checksum.js";

/** The key that decides which template a call copies. Both texts are digests. */
export interface TemplateKey {
  /** Stands for one checkout with one set of options. A new template makes the others of its lineage obsolete. */
  lineage: string;
  /** Stands for what the migrations say. */
  contents: string;
  /** Whether the key depends on a value in this process's memory, so that no other process will ever ask for it. */
  isPrivate: boolean;
}

const NAME = /^(migrate_template_([0-9a-f]{12})[0-9a-f]{20}([ps]))([0-9a-f]{6})$/;

/**
 * Returns the name of the template for a key. The name ends in a checksum of the rest, so that a database which someone
 * has named alike is not taken for a template.
 */
export function templateName({ lineage, contents, isPrivate }: TemplateKey): string {
  const stem = `migrate_template_${lineage.slice(0, 12)}${contents.slice(0, 20)}${isPrivate ? "p" : "s"}`;
  return stem + sha256(stem).slice(0, 6);
}

/** Returns nothing unless `templateName` has made the name. */
export function parseTemplateName(name: string): Omit<TemplateKey, "contents"> | undefined {
  const [, stem, lineage = "", reach, check = ""] = NAME.exec(name) ?? [];
  return stem && sha256(stem).startsWith(check) ? { lineage, isPrivate: reach === "p" } : undefined;
}
