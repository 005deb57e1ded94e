import { expect, test } from "vitest";
import { redact, redactEcho } from "../../src/text/redact.js";

const r = String.raw;

test.each([
  "SET PASSWORD FOR u = 'CANARY'",
  "set password for 'u'@'%' = 'CANARY' REPLACE 'CANARY'",
  'SET PASSWORD FOR `u x`@localhost="CANARY"',
  "SET PASSWORD FOR CURRENT_USER() = PASSWORD('CANARY')",
  "SET PASSWORD = OLD_PASSWORD ( 'CANARY' )",
  "PREPARE s FROM 'SET PASSWORD FOR ''u''@''h'' = ''CANARY'''",
  r`PREPARE s FROM 'CREATE USER u IDENTIFIED BY \'CANARY\''`,
  "SET @s = CONCAT('CREATE USER u IDENTIFIED BY ''', 'CANARY', '''')",
  `SET @s = CONCAT("CREATE USER u IDENTIFIED BY '", "CANARY", "'")`,
  "CREATE USER u IDENTIFIED WITH 'mysql_native_password' BY 'CANARY', v IDENTIFIED BY PASSWORD '*CANARY'",
  "CREATE USER u IDENTIFIED VIA ed25519 USING PASSWORD('CANARY') OR pam USING 'CANARY'",
  "CREATE USER u IDENTIFIED WITH caching_sha2_password AS 0xCANARY",
  r`GRANT ALL ON *.* TO u IDENTIFIED BY _utf8mb4'a\'CANARY'`,
  "CHANGE MASTER TO MASTER_PASSWORD='CANARY'",
  "SET @pw = 'CANARY'",
  "EXECUTE 'ALTER ROLE r PASSWORD ''CANARY'''",
  "EXECUTE 'ALTER ROLE r PASSWORD ''a''''CANARY'' LOGIN'",
  "DO 'BEGIN EXECUTE ''ALTER ROLE r PASSWORD ''''CANARY''''''; END'",
  "EXECUTE format('CREATE ROLE %I LOGIN PASSWORD %L', 'r', 'CANARY');",
  "EXECUTE format($f$CREATE ROLE r PASSWORD %L$f$, 'CANARY');",
  "EXECUTE format('CREATE ROLE r PASSWORD ''%s'' LOGIN',\n  'CANARY');",
  "EXECUTE 'ALTER USER r PASSWORD ' || quote_literal('CANARY');",
  "EXECUTE 'ALTER USER ' || r || ' PASSWORD ''' || 'CANARY' || '''';",
  "DECLARE v_password CONSTANT text := 'CANARY';",
  "ALTER ROLE r PASSWORD $pw$it's $ CANARY$pw$",
  "ALTER ROLE r PASSWORD $$a$CANARY$$",
  "ALTER ROLE r PASSWORD U&'CANARY'",
  r`ALTER ROLE r PASSWORD E'a\'CANARY'`,
  r`ALTER ROLE r PASSWORD 'CANARY\'`,
  "ALTER ROLE r PASSWORD'CANARY'",
  "ALTER ROLE r PASSWORD '''CANARY'",
  "ALTER ROLE r PASSWORD -- rotated\n /* yearly */ 'CANARY'",
  "ALTER ROLE r PASSWORD 'a'\n  'CANARY'",
  "ALTER ROLE r PASSWORD 'a\nCANARY'",
  "ALTER ROLE r PASSWORD 'CANARY;",
  "ALTER ROLE r WITH PASSWORD CANARY;",
  "ALTER ROLE r PASWORD 'CANARY'",
  "CREATE USER u IDENTIFED BY 'CANARY', v IDENTIFIED 'CANARY'",
  `CREATE USER MAPPING FOR r SERVER s OPTIONS ("user" 'u', "password" 'CANARY')`,
  "CREATE SUBSCRIPTION s CONNECTION 'host=h password=''a CANARY''' PUBLICATION p",
  "ALTER DATABASE d SET app.jwt_secret TO 'CANARY'",
  "SELECT set_config('app.password', 'CANARY', false)",
  "INSERT INTO users VALUES ('admin', crypt('CANARY', gen_salt('bf')))",
  "PRAGMA main.rekey = 'CANARY'",
  "ATTACH DATABASE 'a.db' AS a KEY 'CANARY'",
])("the password is hidden, and the text keeps its shape: %s", (sql) => {
  const shown = redact(sql);
  expect(shown).not.toContain("CANARY");
  expect(shown.split("\n").map(({ length }) => length)).toEqual(sql.split("\n").map(({ length }) => length));
  expect(redact(shown)).toBe(shown);
});

test.each([
  `CREATE TABLE users ("password" text, "name" text, password_hash text DEFAULT 'none', PRIMARY KEY ("name"))`,
  "INSERT INTO labels VALUES ('Reset password', 'Passwort ändern'), ('password', 'x')",
  "SELECT replace('a', 'b', 'c') WHERE field = 'password' AND kind = 'login'",
  "ALTER ROLE r PASSWORD NULL; ALTER USER u PASSWORD EXPIRE; ALTER ROLE r PASSWORD ''; SELECT 'kept'",
  `password authentication failed for user "app"`,
  "UPDATE t SET compass = 'north'",
])("text without a password stays as it is: %s", (sql) => expect(redact(sql)).toBe(sql));

test("a long password is hidden to its end", () => {
  expect(redact(`ALTER ROLE r PASSWORD '${"x".repeat(2000)}' LOGIN`)).toMatch(
    /^ALTER ROLE r PASSWORD '\*{2000}' LOGIN$/,
  );
});

test("only the password goes", () => {
  expect(redact("EXECUTE 'ALTER ROLE r PASSWORD ''abc'' VALID UNTIL ''2030-01-01'''; SELECT 'kept'")).toBe(
    "EXECUTE 'ALTER ROLE r PASSWORD ''***'' VALID UNTIL ''2030-01-01'''; SELECT 'kept'",
  );
});

test("a message that quotes a password by itself loses it, and nothing else", () => {
  expect(redactEcho(`syntax error at or near "'x'"`, "ALTER ROLE r SET PASSWORD 'x'")).toBe(
    `syntax error at or near "'***'"`,
  );
  expect(
    redactEcho("near ''a long password, cut CANA...' at line 1", "SET PASSWORD = 'a long password, cut CANARY'"),
  ).not.toContain("CANA");
});
