import { readdirSync } from "node:fs";
import { join } from "node:path";
import type { SecureContextOptions } from "node:tls";
import { type DatabaseUrl, oneOf } from "../../src/engine/url.js";
import { MigrateError, onFiles } from "../../src/errors.js";
import { parseBoolean } from "../../src/text/boolean.js";
import { statOf } from "../../src/text/find-file.js";
import { type InlineTls, parseInlineTls, readTlsFile } from "../tls.js";

/** From the weakest to the strongest. */
const MODES = ["DISABLED", "PREFERRED", "REQUIRED", "VERIFY_CA", "VERIFY_IDENTITY"] as const;
type Mode = (typeof MODES)[number];
type Parameters = DatabaseUrl["parameters"];

const LIBPQ_MODES = {
  disable: "DISABLED",
  prefer: "PREFERRED",
  require: "REQUIRED",
  verify_full: "VERIFY_IDENTITY",
} as const;
const PRISMA_MODES = { strict: "VERIFY_IDENTITY", accept_invalid_certs: "REQUIRED" } as const;
const GO_MODES = {
  true: "VERIFY_IDENTITY",
  1: "VERIFY_IDENTITY",
  "skip-verify": "REQUIRED",
  preferred: "PREFERRED",
  false: "DISABLED",
  0: "DISABLED",
} as const;
const INLINE_OPTIONS = [
  ...["rejectUnauthorized", "verifyIdentity", "ca", "cert", "key", "crl"],
  ...["passphrase", "ciphers", "minVersion", "maxVersion"],
] as const;
/** The one set of authorities that mysql2 knows by name. */
const RDS_PROFILE = "Amazon RDS";

/** How a connection is encrypted. */
export interface Tls {
  /** Set if a server without TLS will do. */
  optional: boolean;
  /** What is checked of the server's certificate. "name" includes its authority. */
  verifies: "nothing" | "authority" | "name";
  /** The files that the URL names. `identity` is a PKCS #12 file. */
  files: Partial<Record<"ca" | "capath" | "cert" | "key" | "identity", string>>;
  /** What the URL holds itself. */
  inline: Omit<InlineTls, "rejectUnauthorized" | "verifyIdentity">;
  /** The name of a set of authorities that the driver has. */
  profile: string | undefined;
}

/** Reads what any client's parameters ask of TLS. Where two clients' words differ, the stronger holds. Nothing for no TLS. */
export function tlsOf(parameters: Parameters): Tls | undefined {
  const { ssl, sslca: ca, sslcapath: capath, sslcert, sslkey: key, sslidentity: identity, sslcipher } = parameters;
  const json = ssl?.trim().startsWith("{") ? parseInlineTls(ssl, INLINE_OPTIONS) : undefined;
  const { rejectUnauthorized = true, verifyIdentity, ...inline } = json ?? {};
  const profile = ssl === RDS_PROFILE ? ssl : undefined;
  const mysql2Mode = !rejectUnauthorized ? "REQUIRED" : verifyIdentity ? "VERIFY_IDENTITY" : "VERIFY_CA";
  const ownMode = mysqlMode(json || profile ? { ...parameters, ssl: undefined } : parameters);
  const asked = [
    ownMode,
    json || profile ? mysql2Mode : undefined,
    choice("sslaccept", parameters.sslaccept, PRISMA_MODES),
    choice("tls", parameters.tls, GO_MODES),
  ];
  const mode = MODES.findLast((it) => asked.includes(it)) ?? "PREFERRED";
  if (mode === "DISABLED" || (mode === "PREFERRED" && parameters.unix_socket !== undefined)) return undefined;

  // A client's certificate is of no use without its key. To Prisma, sslcert is the server's authority.
  const files = {
    ca: ca ?? (key || !mode.startsWith("VERIFY") ? undefined : sslcert),
    capath,
    identity,
    ...(key && { cert: sslcert, key }),
  };
  const hasAuthorities = Boolean(files.ca ?? capath);
  // Anyone can get a certificate from a public authority, so with those ssl-mode=VERIFY_CA checks the name too.
  const checksName = mode === "VERIFY_IDENTITY" || (ownMode === "VERIFY_CA" && !hasAuthorities);
  return {
    optional: mode === "PREFERRED",
    verifies: checksName ? "name" : mode === "VERIFY_CA" || hasAuthorities ? "authority" : "nothing",
    files,
    inline: { ciphers: sslcipher, passphrase: parameters.sslpassword, ...inline },
    profile,
  };
}

/** Reads the files, and gives all that Node needs for the connection's secure context. */
export function secureContextOf({ files, inline }: Tls): SecureContextOptions {
  const { ca, capath, cert, key, identity } = files;
  const inFolder = capath ? onFiles(`read ${capath}`, () => readdirSync(capath)).map((name) => join(capath, name)) : [];
  const authorities = [...(ca ? [ca] : []), ...inFolder.filter((path) => statOf(path)?.isFile())];
  return {
    ...inline,
    ...((ca ?? capath) && { ca: authorities.map((path) => readTlsFile("authority", path)) }),
    ...(cert && { cert: readTlsFile("sslcert", cert) }),
    ...(key && { key: readTlsFile("sslkey", key) }),
    ...(identity && { pfx: readTlsFile("sslidentity", identity) }),
  };
}

/** The mode that the parameters of MySQL's own clients and of yoyo ask for, if they ask for one. */
function mysqlMode(parameters: Partial<Parameters>): Mode | undefined {
  const { ssl, sslmode, sslca, sslcapath } = parameters;
  if (sslmode !== undefined) {
    const written = sslmode.replace("-", "_");
    return Object.entries(LIBPQ_MODES).find(([name]) => name === written)?.[1] ?? oneOf("ssl-mode", written, MODES);
  }
  const wanted = ssl === undefined ? undefined : ssl === "" || parseBoolean(ssl);
  if (ssl !== undefined && wanted === undefined) {
    const choices = `1, 0, "${RDS_PROFILE}" or an object in JSON`;
    throw new MigrateError("BAD_CONFIG", `The database URL's ssl must be ${choices}. For other choices, use ssl-mode.`);
  }
  if (sslca ?? sslcapath) return "VERIFY_CA";
  const implying = ["sslca", "sslcapath", "sslcert", "sslkey", "sslcipher", "sslidentity", "sslpassword"];
  if (wanted || implying.some((name) => name in parameters)) return "REQUIRED";
  return wanted === false ? "DISABLED" : undefined;
}

function choice(name: string, value: string | undefined, modes: Record<string, Mode>): Mode | undefined {
  return value === undefined ? undefined : modes[oneOf(name, value, Object.keys(modes))];
}
