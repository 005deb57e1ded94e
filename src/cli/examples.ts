/** The examples that `--help` shows: each use, without the word `migrate`, and what it is for. */
export const EXAMPLES: [use: string, purpose: string][] = [
  ["init --database sqlite:///app.db", "start a project"],
  ["init db/migrations --database-env-key DATABASE_URL", "keep the URL out of the config"],
  ['new -m "Create users"', "write a migration in SQL"],
  ['new --ts -m "Fill in slugs"', "write one in TypeScript"],
  ['generate -m "Add orders" --to schema.sql', "write the migration that leads to the schema in a file"],
  [
    "generate --to postgresql://app@localhost/dev --rename users.name=full_name",
    "or to a database that was edited by hand",
  ],
  ["schema --output schema.sql", "write down what the migrations build"],
  ["schema --check", "in CI: exit 1 if the file of the setting schema_file is out of date"],
  ["apply", "apply all that is new, as the config says"],
  ["apply --revision 0002.products", "apply only this one, and what it depends on"],
  ["apply --dry-run -d postgresql://app@localhost/app migrations", "see the SQL first, without a config"],
  ["apply --schemas 'tenant_*' --jobs 4 --canary 1", "migrate a fleet, one tenant ahead of the rest"],
  ["rollback", "undo the migration that was applied last"],
  ["rollback --count 3", "undo the last three"],
  ["rollback --revision 0003.orders", "undo this one, and all that depend on it"],
  ["reapply --revision 0003.orders", "try it again after an edit"],
  ["develop -n 2", "apply what is new, or else redo the last two"],
  ["mark --revision 0002.products", "for a database that already has it and its ancestors"],
  ["unmark --migration 0003.orders", "after undoing it by hand"],
  ["history --unapplied", "see what apply would do"],
  ["history --check", "as a health check"],
  ["history --schemas 'tenant_*' --jobs 4", "see which tenants are behind"],
  ["list --match orders", "see the migrations with this in their ids"],
  ["resolve 0003.orders --done", "the statement took effect, so go on after it"],
  ["accept 0001.users", "after correcting a comment in an applied file"],
  ["break-lock", "after a run of yoyo was killed"],
  ["validate --engine postgresql", "check the files, with no database"],
  ["validate --replay --strict", "prove them on scratch databases, as in CI"],
  ["check --drift", "find what was changed by hand"],
  ["check postgresql://app@localhost/staging --ignore comments", "compare with another database"],
  ["graph --format mermaid", "draw it for a pull request"],
  ["squash --dry-run", "see what would be merged"],
  ["squash --backup --exclude 0001.users", "merge all but this one, and keep the old files"],
  ["remove 0004.slugs --backup", "delete it, and keep a copy"],
  ["clean", "once the result of --backup has been checked"],
  ["install --parameter srid 2056", "build a module, with a value for its parameter"],
  ["upgrade --max-version 1.2.0", "go no further than this version"],
  ["info --json", "read the version from a script"],
  ["baseline 1.1.0", "for a database that has this version's tables, and no history"],
  ["app create", "build the views and functions"],
  ["app drop", "remove them, and keep the data"],
  ["app recreate", "after editing them"],
  ["app recreate -p language de", "with another value: before a name and a value, -p is --parameter"],
  ["uninstall --force", "remove the module without being asked"],
  ["role create", "make the config's roles"],
  ["role drop --suffix lausanne", "drop the roles of one database"],
  ["role grant --roles viewer --to reports", "make the user reports a member of viewer"],
  ["role revoke --roles viewer --from reports", "end that membership"],
  ["role list --check", "exit 1 unless the privileges are as the config says"],
  ["role create-login --name reports --password-env REPORTS_PASSWORD", "make a user"],
  ["role drop-login --name reports", "drop a user"],
  ["role login-roles", "list the users"],
  ["role members --roles viewer", "list the members of a role"],
  ["db create staging --template app", "make a copy of the database app"],
  ["db drop staging", "drop it again"],
  ["db access --grant-connect viewer", "let this role connect, and no longer everyone"],
  ["dump backup.sql", "save the database"],
  ["restore backup.sql -d postgresql://app@localhost/staging", "load it into another"],
  ["test-and-upgrade --dry-run", "rehearse on a copy, and leave the database as it is"],
  ["import", "find the project's tool, write yoyo.ini and take over the history"],
  ["import --from dbmate --dry-run", "see what would be taken over from dbmate's history"],
  ["migrate-yoyo", "convert a yoyo project's Python files"],
];

/** Formats the examples of the action that is among `operands`, or else all examples of the command. */
export function examplesOf(command: string, operands: readonly string[]): string {
  const startingWith = (words: string): typeof EXAMPLES =>
    EXAMPLES.filter(([use]) => `${use} `.startsWith(`${words} `));
  const ofAction = operands
    .filter((word) => !word.startsWith("-"))
    .flatMap((word) => startingWith(`${command} ${word}`));
  const shown = ofAction.length > 0 ? ofAction : startingWith(command);
  return `\nExamples:\n${shown.map(([use, purpose]) => `  # ${purpose}\n  migrate ${use}`).join("\n\n")}`;
}
