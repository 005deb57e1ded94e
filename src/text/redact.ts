// The bounded repeats keep every pattern linear on a very long line.
const URL_PASSWORD = /(:\/\/[^\s:/]{0,256}:)\S{1,1024}@/g;
const PARAMETER_PASSWORD = /([?&](?:ssl)?pass(?:wor)?d=)[^\s&'"]+/gi;
/** In a libpq keyword string only a space ends a bare value. A quote before one closes the text around the string. */
const KEYWORD_PASSWORD =
  /(?<![?&])\b((?:ssl)?pass(?:wor)?d(\s{0,64}=\s{0,64}))(?!['"])(?:\\.|[^\s'"]|['"](?![).,;]{0,8}(?:\s|$))){1,1024}/gi;
const OTHER_KEYWORD = /\b(host|hostaddr|dbname|service)\s{0,64}=/;
const SQL_PASSWORD =
  /\b((?:\w{0,16}PASSWORD|IDENTIFIED(?:\s{1,64}\w{1,64}){0,2}\s{1,64}(?:BY|USING|AS))[\s=(]{0,64}E?)('(?:[^'\\]|''|\\.){0,1024}'|"[^"]{0,1024}"|\$\$[^$]{0,1024}\$\$)/gi;

/** Hides the passwords in URLs, keyword strings and SQL. SQL keeps its length, so that a caret under it still points true. */
export function redact(text: string): string {
  // With spaces around the sign and no other keyword near, it is a column in SQL.
  const hasKeywords = OTHER_KEYWORD.test(text);
  const hide = (all: string, lead: string, sign: string): string => (sign === "=" || hasKeywords ? `${lead}***` : all);
  return text
    .replace(SQL_PASSWORD, (_, lead: string, secret: string) => `${lead}'${"*".repeat(secret.length - 2)}'`)
    .replace(URL_PASSWORD, "$1***@")
    .replace(PARAMETER_PASSWORD, "$1***")
    .replace(KEYWORD_PASSWORD, hide);
}
