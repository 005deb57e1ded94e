import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import tls, { type SecureContextOptions } from "node:tls";
import { MigrateError, onFiles } from "../src/errors.js";
import { didYouMean } from "../src/text/phrases.js";

/** The options of Node's TLS that a URL may hold as JSON, in `ssl={…}`. Certificates and keys are PEM text. */
export interface InlineTls extends Pick<SecureContextOptions, "ciphers" | "minVersion" | "maxVersion" | "passphrase"> {
  rejectUnauthorized?: boolean;
  verifyIdentity?: boolean;
  ca?: string | string[];
  cert?: string;
  key?: string;
  crl?: string;
}

let pemFolder: string | undefined;

/** Reads the JSON of `ssl={…}`, which may have the keys that are `known`. No error quotes it, since it may hold a key. */
export function parseInlineTls(json: string, known: readonly (keyof InlineTls)[]): InlineTls {
  const fail = (problem: string): MigrateError => new MigrateError("BAD_CONFIG", `The database URL's ssl ${problem}`);
  let options: Record<string, unknown>;
  try {
    options = JSON.parse(json);
  } catch {
    throw fail(
      'is not valid JSON. Write it as in ssl={"rejectUnauthorized":true}, and keep a shell from removing the quotes.',
    );
  }
  for (const [name, value] of Object.entries(options)) {
    if (!known.some((it) => it === name)) throw fail(`has an unknown option "${name}".${didYouMean(name, known)}`);
    const type = name === "rejectUnauthorized" || name === "verifyIdentity" ? "boolean" : "string";
    const values = name === "ca" ? [value].flat() : [value];
    if (values.some((it) => typeof it !== type)) throw fail(`must have a ${type} for "${name}".`);
  }
  return options;
}

/** Reads the file that a parameter such as `sslcert` names. */
export function readTlsFile(parameter: string, path: string): Buffer {
  return onFiles(`read the ${parameter} ${path}`, () => readFileSync(path));
}

/**
 * Returns the authorities that Node trusts, as PEM text. An engine's programs need them in order to trust the same
 * servers.
 */
export function nodeAuthorities(): string {
  // Node has had this function since 22.15.
  const { getCACertificates }: { getCACertificates?(): string[] } = Object(tls);
  if (getCACertificates) return getCACertificates().join("\n");
  const { NODE_EXTRA_CA_CERTS: extra } = process.env;
  return [...tls.rootCertificates, ...(extra ? [readTlsFile("NODE_EXTRA_CA_CERTS", extra)] : [])].join("\n");
}

/** Puts PEM text where a program can read it: in a file that only this user can reach, and that goes when the process ends. */
export function pemFile(text: string): string {
  return onFiles("write a temporary file for TLS", () => {
    if (pemFolder === undefined) {
      const folder = mkdtempSync(join(tmpdir(), "migrate-tls-"));
      process.once("exit", () => rmSync(folder, { recursive: true, force: true }));
      pemFolder = folder;
    }
    const path = join(pemFolder, `${createHash("sha256").update(text).digest("hex")}.pem`);
    writeFileSync(path, text, { mode: 0o600 });
    return path;
  });
}

/**
 * Returns the certificate and the key of a PKCS #12 file, as PEM text. Node can use such a file, but cannot convert
 * one.
 */
export function identityAsPem(path: string, password = ""): string {
  try {
    return execFileSync("openssl", ["pkcs12", "-in", path, "-nodes", "-passin", "env:MIGRATE_SSLPASSWORD"], {
      env: { ...process.env, MIGRATE_SSLPASSWORD: password },
      encoding: "utf8",
      stdio: "pipe",
    });
  } catch {
    const problem = `The database's client programs cannot read the sslidentity ${path}, and openssl could not convert it.`;
    throw new MigrateError("TOOL_FAILED", `${problem} Install openssl, or name PEM files with sslcert and sslkey.`);
  }
}
