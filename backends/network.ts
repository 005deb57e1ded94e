import { codeOf } from "../src/errors.js";

// ENOENT is a socket file that a starting server has yet to make.
const NETWORK_CODES =
  /^E(CONN(REFUSED|RESET|ABORTED)|PIPE|TIMEDOUT|NOTFOUND|AI_AGAIN|(HOST|NET)UNREACH|ADDRNOTAVAIL|NOENT)$/;

export function isNetworkFailure(error: unknown): boolean {
  return NETWORK_CODES.test(codeOf(error) ?? "");
}
