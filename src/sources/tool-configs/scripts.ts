import { type Data, dataOf } from "./tool-config.js";

/** Returns the words after `program` in the first script of a package.json that runs it. */
export function scriptWith({ scripts }: Data, program: string): string {
  const command = new RegExp(`\\b${program}(?:\\.[cm]?js)?( [^&|;]*)`);
  const calls = Object.values(dataOf(scripts)).flatMap((script) => command.exec(String(script))?.[1] ?? []);
  return calls.find((call) => /\s(up|migrate)\b/.test(call)) ?? calls[0] ?? "";
}

/** Returns the value of a flag in a command line, unless the shell would have to work it out. */
export function flagIn(command: string, ...spellings: string[]): string | undefined {
  const flag = new RegExp(`\\s(?:${spellings.join("|")})[= ]+(?:"([^"]*)"|'([^']*)'|(\\S+))`);
  const value = flag.exec(command)?.slice(1).find(Boolean);
  return value?.includes("$") ? undefined : value;
}
