import { createPrivateKey } from "node:crypto";
import { identityAsPem, nodeAuthorities, pemFile, readTlsFile } from "../../tls.js";
import { authoritiesOf } from "../drivers/mysql2.js";
import type { Tls } from "../tls.js";

const VERSIONS = ["TLSv1", "TLSv1.1", "TLSv1.2", "TLSv1.3"];

/** Resolves to the flags with which a client program checks at least what the driver checks. */
export async function tlsFlags(tls: Tls | undefined, isMariaDb: boolean): Promise<string[]> {
  if (!tls) return isMariaDb ? ["--skip-ssl", "--ssl-verify-server-cert=0"] : ["--ssl-mode=DISABLED"];
  const { files, inline, verifies } = tls;
  const identity = files.identity && pemFile(identityAsPem(files.identity, inline.passphrase));
  const settings = {
    ca: files.ca ?? (verifies === "nothing" || files.capath ? undefined : pemFile(await inlineAuthorities(tls))),
    capath: files.capath,
    cert: identity ?? files.cert ?? (inline.cert && pemFile(inline.cert)),
    key: identity ?? keyFile(tls),
    crl: inline.crl && pemFile(inline.crl),
    cipher: inline.ciphers,
  };
  const flags = Object.entries(settings).flatMap(([name, value]) => (value ? `--ssl-${name}=${value}` : []));
  if (inline.minVersion ?? inline.maxVersion) {
    const { minVersion = "TLSv1.2", maxVersion = "TLSv1.3" } = inline;
    flags.push(`--tls-version=${VERSIONS.slice(VERSIONS.indexOf(minVersion), VERSIONS.indexOf(maxVersion) + 1)}`);
  }
  // MariaDB's programs insist on TLS only when they check the host's name too.
  if (isMariaDb) return [...flags, "--ssl", `--ssl-verify-server-cert=${Number(verifies !== "nothing")}`];
  const modes = { nothing: tls.optional ? "PREFERRED" : "REQUIRED", authority: "VERIFY_CA", name: "VERIFY_IDENTITY" };
  return [...flags, `--ssl-mode=${modes[verifies]}`];
}

async function inlineAuthorities({ profile, inline }: Tls): Promise<string> {
  if (inline.ca) return [inline.ca].flat().join("\n");
  return profile ? authoritiesOf(profile) : nodeAuthorities();
}

/** The programs would ask for a key's passphrase on the terminal. */
function keyFile({ files, inline: { key, passphrase } }: Tls): string | undefined {
  if (files.key && !passphrase) return files.key;
  const pem = files.key ? readTlsFile("sslkey", files.key) : key;
  return pem && pemFile(String(createPrivateKey({ key: pem, passphrase }).export({ type: "pkcs8", format: "pem" })));
}
