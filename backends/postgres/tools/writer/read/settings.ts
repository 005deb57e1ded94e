import { ALL_BUT_USER, SECRET_OPTION } from "../../snapshot/foreign.js";
import type { Settings } from "../model.js";
import { byText, literal, phrase, splitOption } from "../sql.js";

/** Returns two statements that differ in one phrase. */
export function either(before: string, set: string, reset: string, after?: string): [set: string, reset: string] {
  return [phrase(before, set, after), phrase(before, reset, after)];
}

/** Returns storage options in the form that WITH and SET take, in a stable order. */
export function storageOptions(options: readonly string[] | null): string[] {
  return (options ?? []).toSorted(byText).map((option) => {
    const [name, value] = splitOption(option);
    return `${name} = ${/^(\d+(\.\d+)?|true|false|on|off)$/.test(value) ? value : literal(value)}`;
  });
}

/** Returns a setting for each storage option. `alter` is the start of the statements that change them. */
export function storageSettings(alter: string, options: readonly string[] | null, inline: boolean): Settings {
  return Object.fromEntries(
    storageOptions(options).map((option) => {
      const [name] = option.split(" ");
      return [`option ${name}`, { set: `${alter} SET (${option})`, reset: `${alter} RESET (${name})`, inline }];
    }),
  );
}

export function tablespaceSetting(alter: string, name: string | null, inline: boolean): Settings {
  if (!name) return {};
  const [set, reset] = [`${alter} SET TABLESPACE ${name}`, `${alter} SET TABLESPACE pg_default`];
  return { tablespace: { set, reset, inline, rewrites: true } };
}

/** What is written in the place of a password. */
export const PLACEHOLDER = "********";

export type ForeignOption = [name: string, value: string];

/** Returns SQL for the options of foreign data. The server leaves out the passwords, which never reach this process. */
export function foreignOptions(list: string, ofUser = false): string {
  return `(SELECT coalesce(json_agg(json_build_array(quote_ident(split_part(it, '=', 1)),
      CASE WHEN it ~* '${ofUser ? ALL_BUT_USER : SECRET_OPTION}' THEN '${PLACEHOLDER}' ELSE substr(it, strpos(it, '=') + 1) END
    ) ORDER BY it COLLATE "C"), '[]') FROM unnest(${list}) AS it)`;
}

export function optionsClause(options: readonly ForeignOption[]): string {
  return options.length > 0
    ? `OPTIONS (${options.map(([name, value]) => `${name} ${literal(value)}`).join(", ")})`
    : "";
}

export function foreignSettings(alter: string, options: readonly ForeignOption[], inline = true): Settings {
  return Object.fromEntries(
    options.map(([name, value]) => {
      const [set, change] = ["ADD", "SET"].map((verb) => `${alter} OPTIONS (${verb} ${name} ${literal(value)})`);
      const reset = `${alter} OPTIONS (DROP ${name})`;
      return [`foreign ${name}`, { set: String(set), change, reset, inline, secret: value === PLACEHOLDER }];
    }),
  );
}

const FIRING: Record<string, string> = { D: "DISABLE", R: "ENABLE REPLICA", A: "ENABLE ALWAYS" };

/** Returns the setting that says when a trigger or a rule fires. `statement` puts a verb such as ENABLE in its place. */
export function firingSetting(state: string, statement: (verb: string) => string): Settings {
  const verb = FIRING[state];
  return verb ? { firing: { set: statement(verb), reset: statement("ENABLE") } } : {};
}

/** Returns a setting under `key` if `value` is present, and none otherwise. */
export function settingIf(value: unknown, key: string, set: string, reset: string, inline = false): Settings {
  return value === null || value === undefined || value === false ? {} : { [key]: { set, reset, inline } };
}
