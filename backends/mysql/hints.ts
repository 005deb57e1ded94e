const READ_ONLY =
  "The server or the session is read-only, as a replica is. Connect to the server that takes writes, as an account that may write.";

/** By the server's error number. */
const HINTS: [number[], string][] = [
  [[1792, 1836], READ_ONLY],
  [
    [1044, 1142, 1143, 1227, 1370],
    "Grant the account the missing privilege, or connect as an account that has it. Besides what the migrations need, a run " +
      "needs SELECT, INSERT, UPDATE and DELETE on the history tables, and CREATE to make them.",
  ],
  [[1419], "Connect as an account with SUPER, or have log_bin_trust_function_creators turned on at the server."],
  [
    [1969],
    "The server's max_statement_time ended the statement. To lift that limit, add this setting to the config: on_connect = SET max_statement_time = 0",
  ],
  [
    [3024],
    "The server's max_execution_time ended the statement. To lift that limit, add this setting to the config: on_connect = SET max_execution_time = 0",
  ],
  [
    [1175],
    "The session has sql_safe_updates on. If the statement is intended, put this line above it: SET sql_safe_updates = 0;",
  ],
  [
    [1104],
    "The session has a max_join_size. If the statement is intended, put this line above it: SET sql_big_selects = 1;",
  ],
];

/** Says what would help, for an error whose cause lies in the server or the account. */
export function hintFor(errno: number, message: string): string | undefined {
  // These two numbers also have other causes.
  if (errno === 1290 && /read.only/i.test(message)) return READ_ONLY;
  if (errno === 1047 && /WSREP/.test(message))
    return "This node is not in sync with its cluster. Connect to another node, or wait until this one has synced.";
  return HINTS.find(([numbers]) => numbers.includes(errno))?.[1];
}
