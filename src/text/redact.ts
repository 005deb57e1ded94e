// The bounded repeats keep every pattern linear on a very long line.
const URL_PASSWORD = /(:\/\/[^\s:/]{0,256}:)\S{1,1024}@/g;
const PARAMETER_PASSWORD = /\b((?:ssl)?pass(?:wor)?d=)[^\s&'"]+/gi;
const SQL_PASSWORD =
  /\b((?:\w{0,16}PASSWORD|IDENTIFIED(?:\s{1,64}\w{1,64}){0,2}\s{1,64}(?:BY|USING|AS))[\s=(]{0,64}E?)('(?:[^'\\]|''|\\.){0,1024}'|"[^"]{0,1024}"|\$\$[^$]{0,1024}\$\$)/gi;

/** Hides the passwords in URLs and in SQL. SQL keeps its length, so that a caret under it still points true. */
export function redact(text: string): string {
  return text
    .replace(SQL_PASSWORD, (_, lead: string, secret: string) => `${lead}'${"*".repeat(secret.length - 2)}'`)
    .replace(URL_PASSWORD, "$1***@")
    .replace(PARAMETER_PASSWORD, "$1***");
}
