import { createHash, hash as digest, type Hash } from "node:crypto";

export function sha256(text: string): string {
  return digest("sha256", text);
}

/** The algorithm of new checksums. A stored checksum names its algorithm, so that a later release can add another. */
export const ALGORITHM = "sha256";

export function startChecksum(): Hash {
  return createHash(ALGORITHM);
}

export function finishChecksum(hash: Hash): string {
  return `${ALGORITHM}:${hash.digest("hex")}`;
}

export function checksumOf(text: string): string {
  return `${ALGORITHM}:${digest(ALGORITHM, text)}`;
}
