/** What Git's merge tools, file managers and syncing programs add to the name of a copy. */
const MADE_BY_A_PROGRAM =
  /[._](?:BASE|LOCAL|REMOTE|BACKUP)[._]\d+$| \(.*conflict.*\)$|\.sync-conflict-[\w-]+$| (?:- )?\(?[Cc]opy(?: \(?\d+\)?)?\)?$| ?\(\d+\)$/;
/** An honest name can end like this too, so these count only beside the original. */
const MADE_BY_HAND = /(?:[._ -](?:bak|backup|old|orig|copy|tmp|new|base|local|remote|mine|theirs)\d*| \d+)$/i;

/**
 * Returns the id of the file that this one seems to be a copy of. `exists` says whether the source has a migration of
 * an id.
 */
export function originalOf(id: string, exists: (id: string) => boolean): string | undefined {
  const stem = (suffix: RegExp): string | undefined =>
    suffix.test(id) ? id.replace(suffix, "").replace(/\.sql$/, "") : undefined;
  const byHand = stem(MADE_BY_HAND);
  return stem(MADE_BY_A_PROGRAM) ?? (byHand !== undefined && exists(byHand) ? byHand : undefined);
}
