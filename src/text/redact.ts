import { secretsIn } from "./sql-secrets.js";

// The bounded repeats keep every pattern linear on a very long line.
const URL_PASSWORD = /(:\/\/[^\s:/]{0,256}:)\S{1,1024}@/g;
const PARAMETER_PASSWORD = /([?&](?:ssl)?pass(?:wor)?d\d?=)[^\s&'"]+/gi;
/** The JSON of `ssl={…}` may hold a private key, or its passphrase. */
const PARAMETER_KEY = /([?&]ssl=)(?=[^&\n]{0,16384}?(?:"|%22)(?:key|passphrase)(?:"|%22))[^&\n]+/g;
/** In a libpq keyword string only a space ends a bare value. A quote before one closes the text around the string. */
const KEYWORD_PASSWORD =
  /(?<![?&])\b((?:ssl)?pass(?:wor)?d(\s{0,64}=\s{0,64}))(?!['"])(?:\\.|[^\s'"]|['"](?![).,;]{0,8}(?:\s|$))){1,1024}/gi;
const OTHER_KEYWORD = /\b(host|hostaddr|dbname|service)\s{0,64}=/;
/** Most texts have none of these words, and need no closer look. */
const MAY_HOLD_SECRET = /pass|pw|\bp[asword]{3}|secret|ident|key\s*[=('"]|crypt/i;

/** Hides the passwords in URLs, keyword strings and SQL. SQL keeps its length, so that a caret under it still points true. */
export function redact(text: string): string {
  // With spaces around the sign and no other keyword near, it is a column in SQL.
  const hasKeywords = OTHER_KEYWORD.test(text);
  const hide = (all: string, lead: string, sign: string): string => (sign === "=" || hasKeywords ? `${lead}***` : all);
  return withoutSqlSecrets(text)
    .replace(URL_PASSWORD, "$1***@")
    .replace(PARAMETER_KEY, "$1***")
    .replace(PARAMETER_PASSWORD, "$1***")
    .replace(KEYWORD_PASSWORD, hide);
}

function withoutSqlSecrets(text: string): string {
  let [shown, done] = ["", 0];
  for (const { start, end } of MAY_HOLD_SECRET.test(text) ? secretsIn(text) : []) {
    shown += text.slice(done, start) + text.slice(start, end).replace(/[^\n]/g, "*");
    done = end;
  }
  return shown + text.slice(done);
}

/** Hides the passwords of `statement` where an engine's message quotes them without the words that mark them as such. */
export function redactEcho(message: string, statement: string): string {
  const secrets = MAY_HOLD_SECRET.test(statement) ? secretsIn(statement) : [];
  return secrets.reduce((text, { start, end }) => {
    const secret = statement.slice(start, end);
    // The message may cut a long password short, and it shows one of a nested statement with its quotes undoubled.
    const opening = /^[^'\\]{1,16}/.exec(secret)?.[0] ?? secret;
    const escaped = opening.replace(/[.*+?^${}()|[\]\\]/g, "\\$&");
    const quoted = new RegExp(`(?<=['"$])${escaped}${opening === secret ? `(?=['"$\\\\])` : '[^"\\n]*'}`, "g");
    return secret === "" ? text : text.replace(quoted, "***");
  }, message);
}
