/** The session variables that a statement may depend on. */
const VARIABLES = ["sql_mode", "time_zone", "system_versioning_alter_history", "foreign_key_checks"] as const;

type Settings = { [Variable in (typeof VARIABLES)[number]]?: string | undefined };

/** A statement, and the values that session variables must have while it runs. The others have their defaults. */
export interface Statement extends Settings {
  sql: string;
}

/**
 * In this mode the server refuses a value that does not fit a changed column, where another mode would cut the value
 * short. It keeps a 0 in a column that becomes AUTO_INCREMENT, takes a zero date, and reads a backslash as an escape.
 */
export const CAREFUL_MODE = "'STRICT_ALL_TABLES,NO_AUTO_VALUE_ON_ZERO,NO_ENGINE_SUBSTITUTION'";

/** Gives SQL that the server printed, for a table or a view, the settings under which it means the same again. */
export function asPrinted(sql: string): Statement {
  return {
    sql,
    sql_mode: /\\|'(0000-\d\d|\d{4}-00|\d{4}-\d\d-00)/.test(sql) ? CAREFUL_MODE : undefined,
    time_zone: /` timestamp\b.* DEFAULT '(?!0000)| STARTS TIMESTAMP'/.test(sql) ? "'+00:00'" : undefined,
  };
}

/** Puts a SET wherever the settings change, and one at the end that restores the defaults. */
export function withSettings(statements: readonly Statement[]): string[] {
  const switching = (from: Settings = {}, to: Settings = {}): string[] => {
    const changed = VARIABLES.filter((name) => from[name] !== to[name]);
    return changed.map((name) => `SET ${name} = ${to[name] ?? "DEFAULT"}`);
  };
  return [
    ...statements.flatMap((statement, at) => [...switching(statements[at - 1], statement), statement.sql]),
    ...switching(statements.at(-1)),
  ];
}

/** The engine's client ends a statement at the first semicolon in a body, unless it is given another delimiter. */
export function script(statements: readonly string[]): string {
  const ended = statements.map((sql) => {
    if (!sql.includes(";") || /^\w+ TABLE /.test(sql)) return `${sql};\n`;
    let delimiter = "//";
    while (sql.includes(delimiter)) delimiter += "/";
    return `DELIMITER ${delimiter}\n${sql}\n${delimiter}\nDELIMITER ;\n`;
  });
  return ended.join("\n");
}
