import { homedir } from "node:os";
import { join } from "node:path";
import type { ConnectionOptions } from "node:tls";
import { type DatabaseUrl, oneOf } from "../../src/engine/url.js";
import { MigrateError } from "../../src/errors.js";
import { statOf } from "../../src/text/find-file.js";
import { identityAsPem, nodeAuthorities, parseInlineTls, pemFile, readTlsFile } from "../tls.js";

/** libpq's modes, and pg's "no-verify", which is "require" whatever authority is named. */
const MODES = ["disable", "allow", "prefer", "require", "no-verify", "verify-ca", "verify-full"] as const;
const VERSIONS = ["TLSv1", "TLSv1.1", "TLSv1.2", "TLSv1.3"] as const;

type Parameters = DatabaseUrl["parameters"];

/** What any client's parameters ask of TLS, in libpq's terms. */
interface Tls {
  sslmode: Exclude<(typeof MODES)[number], "no-verify">;
  /** Absent for the authorities that Node trusts. */
  sslrootcert: string | undefined;
  sslcert: string | undefined;
  sslkey: string | undefined;
  sslcrl: string | undefined;
  /** A PKCS #12 file with the client's certificate and key. */
  sslidentity: string | undefined;
}

/** Returns a parameter of libpq's or, failing that, its environment variable. */
export function setting(parameters: Parameters, name: string): string | undefined {
  return parameters[name] ?? process.env[`PG${name.toUpperCase()}`];
}

/** Returns the `ssl` option of the driver. */
export function driverTls(parameters: Parameters, isSocket: boolean): false | "prefer" | ConnectionOptions {
  const tls = tlsOf(parameters);
  if (tls.sslmode === "disable" || isSocket) return false;
  if (tls.sslmode === "prefer" || tls.sslmode === "allow") return "prefer";
  const [ca, cert, key, crl, pfx] = (["sslrootcert", "sslcert", "sslkey", "sslcrl", "sslidentity"] as const).map(
    (name) => (tls[name] ? readTlsFile(name, tls[name]) : undefined),
  );
  const [minVersion, maxVersion] = ["ssl_min_protocol_version", "ssl_max_protocol_version"].map((name) =>
    parameters[name] ? oneOf(name, parameters[name], VERSIONS) : undefined,
  );
  return {
    ...{ ca, cert, key, crl, pfx, passphrase: parameters.sslpassword },
    ...{ ...(minVersion && { minVersion }), ...(maxVersion && { maxVersion }) },
    // To libpq, "require" with a root certificate is "verify-ca".
    rejectUnauthorized: tls.sslmode.startsWith("verify") || ca !== undefined,
    // Anyone can get a certificate from a public authority, so with those the name is checked in any mode.
    ...(tls.sslmode !== "verify-full" && ca && { checkServerIdentity: () => undefined }),
  };
}

/** Returns the keywords with which libpq's programs check what the driver checks. */
export function libpqTls(parameters: Parameters): Record<string, string | undefined> {
  const { sslidentity, ...tls } = tlsOf(parameters);
  const { ssl_min_protocol_version, ssl_max_protocol_version, sslpassword } = parameters;
  if (tls.sslmode === "disable") return { sslmode: "disable" };
  if (sslpassword && !sslidentity) {
    const problem = "PostgreSQL's programs take an sslpassword only on their command line.";
    throw new MigrateError("UNSUPPORTED", `${problem} Use a key that has no password.`);
  }
  const identity = sslidentity && pemFile(identityAsPem(sslidentity, sslpassword));
  // Without a file of authorities, libpq looks for this one, and does not know those that Node trusts.
  const hasOwnFile = !setting(parameters, "sslrootcert") && statOf(join(homedir(), ".postgresql", "root.crt"));
  const needsAuthorities = tls.sslmode.startsWith("verify") && !tls.sslrootcert && !hasOwnFile;
  return {
    ...{ ...tls, ssl_min_protocol_version, ssl_max_protocol_version },
    ...(identity && { sslcert: identity, sslkey: identity }),
    ...(needsAuthorities && { sslmode: "verify-full", sslrootcert: pemFile(nodeAuthorities()) }),
  };
}

function tlsOf(parameters: Parameters): Tls {
  const { sslidentity, gssencmode = "prefer" } = parameters;
  if (oneOf("gssencmode", gssencmode, ["disable", "prefer", "require"]) === "require")
    throw new MigrateError("UNSUPPORTED", "The driver has no GSSAPI encryption. Use sslmode in place of gssencmode.");
  const [root, cert, sslkey, sslcrl] = ["sslrootcert", "sslcert", "sslkey", "sslcrl"].map(
    (name) => setting(parameters, name) || undefined,
  );
  const asked = modeOf(parameters);
  const demanding = [root, cert, sslidentity, parameters.ssl_min_protocol_version].some(Boolean);
  const isOptional = asked === "prefer" || asked === "allow";
  const isRequired = asked === "no-verify" || (isOptional && (demanding || parameters.sslnegotiation === "direct"));
  // A client's certificate is of no use without its key. To Prisma, sslcert is the server's authority.
  const authority = root ?? (!sslkey && asked.startsWith("verify") ? cert : undefined);
  return {
    sslmode: isRequired ? "require" : asked,
    sslrootcert: asked === "no-verify" || authority === "system" ? undefined : authority,
    sslcert: sslkey && cert,
    ...{ sslkey, sslcrl, sslidentity },
  };
}

function modeOf(parameters: Parameters): (typeof MODES)[number] {
  const { ssl, sslmode, sslaccept } = parameters;
  const json = ssl?.trim().startsWith("{") ? parseInlineTls(ssl, ["rejectUnauthorized"]) : undefined;
  const inJson = json && (json.rejectUnauthorized === false ? "no-verify" : "verify-full");
  const shorthand = inJson ?? ssl?.replace(/^(true|1)$/i, "require").replace(/^(false|0)$/i, "disable");
  const implied = setting(parameters, "sslrootcert") === "system" ? "verify-full" : "prefer";
  const accepts =
    sslaccept === undefined ? undefined : oneOf("sslaccept", sslaccept, ["strict", "accept_invalid_certs"]);
  // What the URL asks for in Prisma's words wins over the variable, too.
  const fallback = accepts === "strict" ? "verify-full" : (process.env.PGSSLMODE ?? implied);
  const mode = oneOf("sslmode", sslmode ?? shorthand ?? fallback, MODES);
  return mode !== "disable" && (accepts === "strict" || inJson === "verify-full") ? "verify-full" : mode;
}
