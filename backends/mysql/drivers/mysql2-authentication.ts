import { createHash } from "node:crypto";
import type { ConnectionOptions } from "mysql2";

/** Returns the ways to log in that the driver lacks, or has turned off. */
export function authPlugins({ password = "", ssl }: ConnectionOptions): ConnectionOptions["authPlugins"] {
  return {
    client_ed25519: () => (challenge) => signWithPassword(challenge, password),
    // PAM, LDAP and the IAM tokens of Amazon RDS need the password itself.
    mysql_clear_password: () => async () => {
      if (ssl) return Buffer.from(`${password}\0`);
      throw new Error(
        "The server asks for the password in clear text, which is sent only over TLS. " +
          "Turn TLS on at the server, and add ssl-mode=VERIFY_IDENTITY or ssl-mode=REQUIRED to the URL.",
      );
    },
  };
}

/** Ed25519 as in RFC 8032, except that MariaDB takes a password of any length for the 32-byte seed, as node:crypto cannot. */
async function signWithPassword(message: Buffer, password: string): Promise<Buffer> {
  const { BASE, Fn } = (await import("@noble/curves/ed25519.js")).ed25519.Point;
  const hash = (...parts: Uint8Array[]): Buffer => createHash("sha512").update(Buffer.concat(parts)).digest();
  const integer = (littleEndian: Buffer): bigint => BigInt(`0x${Buffer.from(littleEndian).reverse().toString("hex")}`);
  const expanded = hash(Buffer.from(password));
  const secret = Fn.create((integer(expanded.subarray(0, 32)) & (2n ** 254n - 8n)) | (2n ** 254n));
  const nonce = Fn.create(integer(hash(expanded.subarray(32), message)));
  const commitment = BASE.multiply(nonce).toBytes();
  const challenge = integer(hash(commitment, BASE.multiply(secret).toBytes(), message));
  return Buffer.concat([commitment, Fn.toBytes(Fn.create(nonce + challenge * secret))]);
}
