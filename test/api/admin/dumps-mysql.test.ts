import { readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { requalified } from "../../../backends/mysql/tools/qualifiers.js";
import { check, createDatabase, dropDatabase, dump, history, restore } from "../../../src/index.js";
import { cleanUp } from "../../support/clean-up.js";
import { run } from "../../support/cli.js";
import { available, cutSessions, onEngines, sessionsRunning, uniqueName } from "../../support/engines.js";
import { folderWith } from "../../support/files.js";
import { failure, project } from "../../support/project.js";
import { findProgram, PASSWORD } from "../../support/servers.js";
import { sideDatabases, wholeContents } from "../../support/whole-contents.js";

it.each([
  ["SELECT nextval(shop.s), shop.id FROM shop", "SELECT nextval(`to`.s), shop.id FROM shop"],
  [
    "SELECT shop.shop.id, shop.f(1) FROM (shop.shop, shop.b)",
    "SELECT `to`.shop.id, `to`.f(1) FROM (`to`.shop, `to`.b)",
  ],
  ["SELECT EXTRACT(DAY FROM shop.d), shop.e FROM a shop", "SELECT EXTRACT(DAY FROM shop.d), shop.e FROM a shop"],
  ["SET x = NEXT VALUE FOR shop.s, y = 'shop.s' -- shop.s", "SET x = NEXT VALUE FOR `to`.s, y = 'shop.s' -- shop.s"],
])("finds the database's name in %s", (text, wanted) => {
  expect(requalified(text, "", (name) => name === "shop", "to")).toBe(wanted);
});

describe.skipIf(!available.pgDump)("dump and restore", () => {
  onEngines(["mysql"], (create) => {
    async function dumped(...statements: string[]) {
      const p = await project({}, create);
      for (const statement of statements) await p.db.query(statement.replaceAll("OWN", p.db.name));
      const file = join(p.root, "dump");
      await dump({ ...p.options, file });
      function edit(from, to) {
        const text = readFileSync(file, "latin1");
        expect(text, "The dump lacks the text that the test changes.").toMatch(from);
        writeFileSync(file, text.replace(from, to), "latin1");
      }
      return { ...p, file, edit, forced: { ...p.options, file, force: true } };
    }

    /** The URL of a user with all privileges on this database alone. */
    async function ownerOf(db) {
      const user = uniqueName();
      await db.query(`GRANT ALL ON ${db.name}.* TO ${user} IDENTIFIED BY '${PASSWORD}'`);
      cleanUp(() => db.query(`DROP USER ${user}`));
      return db.url.replace("admin:", `${user}:`);
    }

    async function expectRefusal(db, options, words) {
      const before = await wholeContents(db);
      const { message } = await failure(restore(options));
      expect(message).toMatch(words);
      expect([await wholeContents(db), await sideDatabases(db)]).toEqual([before, []]);
      return message;
    }

    it("gives a copy its own sequences wherever they are called, from a dump with LOCK TABLES too", async () => {
      const { db, options, edit, forced } = await dumped(
        "CREATE SEQUENCE s NOCACHE",
        "CREATE TABLE OWN (a TEXT DEFAULT CONCAT('INV-', NEXTVAL(s)), b INT) WITH SYSTEM VERSIONING",
        "CREATE TRIGGER OWN.g BEFORE INSERT ON OWN.OWN FOR EACH ROW SET NEW.b = NEXT VALUE FOR OWN.s",
        "CREATE VIEW v AS SELECT a, b, NEXTVAL(s) AS c FROM OWN",
      );
      const name = uniqueName();
      await createDatabase({ ...options, name, template: db.name });
      cleanUp(() => dropDatabase({ ...options, name, force: true }));
      edit(/^\/\*!40000 ALTER TABLE (`\w+`) DISABLE KEYS \*\/;/m, "LOCK TABLES $1 WRITE;");
      await restore(forced);
      for (const database of [name, db.name]) {
        await db.query(`INSERT INTO ${database}.${db.name} () VALUES ()`);
        expect(await db.query(`SELECT * FROM ${database}.v`)).toEqual([{ a: "INV-1", b: 2, c: 3 }]);
      }
    });

    it("tells a restricted user which GRANT helps, and needs none for an empty database", async () => {
      const { db, forced, edit } = await dumped("CREATE TABLE a (i INT)", "INSERT INTO a VALUES (1)");
      const restricted = { ...forced, database: await ownerOf(db) };
      await db.query("UPDATE a SET i = 2");
      await db.query(/GRANT .*/.exec(await expectRefusal(db, restricted, /side database/))[0]);
      await restore(restricted);
      expect(await db.column("SELECT i FROM a")).toEqual([1]);

      await db.query("CREATE TRIGGER g BEFORE INSERT ON a FOR EACH ROW SET @a = 1");
      await expectRefusal(db, restricted, /could not put back the trigger g/);

      const empty = await create();
      const inPlace = { ...forced, database: await ownerOf(empty) };
      edit("-- Dump completed", "SELECT nonsense;\n$&");
      await expectRefusal(empty, inPlace, /nonsense.*\nThe database is empty/);
      edit("SELECT nonsense;", "");
      await restore(inPlace);
      expect([await empty.allTables(), await empty.column("SELECT i FROM a")]).toEqual([["a"], [1]]);
    });

    it("restores with the role that on_connect sets", async () => {
      const { db, forced } = await dumped("CREATE TABLE a (i INT)");
      const [database, role] = [await ownerOf(db), uniqueName()];
      await db.query(`CREATE ROLE ${role}`);
      cleanUp(() => db.query(`DROP ROLE ${role}`));
      await db.query(`GRANT ALL ON \`${db.name}%\`.* TO ${role}`);
      await db.query(`GRANT ${role} TO ${new URL(database).username}`);
      await db.query("RENAME TABLE a TO b");
      await restore({ ...forced, database, onConnect: `SET ROLE ${role}` });
      expect(await db.allTables()).toEqual(["a"]);
    });

    it("refuses to take a table from under another database's foreign key, even an unseen one", async () => {
      const { db, forced } = await dumped("CREATE TABLE parent (id INT PRIMARY KEY)");
      const other = await create();
      await other.query(`CREATE TABLE child (id INT, CONSTRAINT k FOREIGN KEY (id) REFERENCES ${db.name}.parent (id))`);
      await expectRefusal(db, forced, /foreign key k of \w+\.child/);
      const database = await ownerOf(db);
      await db.query(`GRANT ALL ON \`${db.name}\\_%\`.* TO ${new URL(database).username}`);
      await expectRefusal(db, { ...forced, database }, /cannot see refers to the table parent/);
    });

    it("refuses a dump that leaves its database, or whose values the server would cut", async () => {
      const { db, forced, edit } = await dumped("CREATE TABLE a (t VARCHAR(5))", "INSERT INTO a VALUES ('whole')");
      edit("varchar(5)", "varchar(2)");
      await expectRefusal(db, forced, /Data truncated for column 't'/);
      edit("-- Dump completed", `USE ${db.name};\nDROP TABLE a;\n$&`);
      await expectRefusal(db, forced, /has a command that selects a database/);
    });

    it("creates each view after those that it selects from, whatever else has a view's name", async () => {
      const chain = Array.from({ length: 30 }, (_, n) => `CREATE VIEW v${98 - n} AS SELECT i FROM v${99 - n}`);
      const { db, forced } = await dumped(
        "CREATE VIEW v99 AS SELECT 1 AS i",
        ...chain,
        // The quoted name of `q` is the beginning of the other two.
        "CREATE VIEW `q``1` AS SELECT i FROM v69",
        "CREATE VIEW `q``2` AS SELECT i FROM `q``1`",
        "CREATE VIEW q AS SELECT i FROM `q``2`",
        "CREATE FUNCTION a() RETURNS INT DETERMINISTIC RETURN 2",
        "CREATE VIEW b AS SELECT OWN.a() + a.i AS i FROM q AS a",
        "CREATE TABLE t AS SELECT 4 AS i",
        "CREATE VIEW c AS SELECT a.i + b.i AS i FROM t AS a, b",
        "CREATE VIEW a AS SELECT i FROM c",
      );
      await db.query("DROP VIEW v99, q, b");
      await restore(forced);
      expect(await db.column("SELECT i FROM a")).toEqual([7]);
    });

    it("refuses views that select from each other in a loop", async () => {
      const { db, edit, forced } = await dumped("CREATE VIEW a AS SELECT 1 AS i", "CREATE VIEW b AS SELECT i FROM a");
      edit("-- Dump completed", "CREATE VIEW c AS SELECT i FROM b; DROP VIEW a; RENAME TABLE c TO a;\n$&");
      await expectRefusal(db, forced, /views select from each other in a loop.*"[ab]"/);
    });

    it("undoes an exchange that fails after the swap, with exact values and a broken view", async () => {
      const { db, forced, edit } = await dumped("CREATE TABLE a (f FLOAT) WITH SYSTEM VERSIONING");
      for (const statement of [
        "INSERT INTO a VALUES (16777216)",
        "UPDATE a SET f = 1.2345678",
        "CREATE TRIGGER g BEFORE INSERT ON a FOR EACH ROW SET @a = 1",
        "CREATE PROCEDURE p() DO 1",
        "CREATE EVENT e ON SCHEDULE EVERY 1 DAY STARTS '2037-01-01' DO DO 1",
        "CREATE TABLE later (i INT)",
        "CREATE VIEW v AS SELECT * FROM later",
      ])
        await db.query(statement);
      // This view can be created only for as long as the old table is there.
      edit("-- Dump completed", `CREATE VIEW w AS SELECT * FROM ${db.name}.later;\n$&`);
      await expectRefusal(db, forced, /later' doesn't exist\nThe database is as it was/);
      edit(/^CREATE VIEW w .*/m, "");
      await db.query("DROP TABLE later");
      await restore(forced);
      expect(await db.allTables()).toEqual(["a"]);
    });

    it("waits for an open transaction with nothing changed, and a killed restore then leaves no trace", async () => {
      const { db, start, file, options } = await dumped("CREATE TABLE a (i INT)");
      await db.query("CREATE TRIGGER g BEFORE INSERT ON a FOR EACH ROW SET @a = 1");
      const before = await wholeContents(db);
      const reader = await db.session();
      await reader("BEGIN");
      await reader("SELECT * FROM a");
      const restoring = start("restore", "--force", file);
      await expect.poll(() => sessionsRunning(db, "LOCK TABLES%"), { timeout: 60_000 }).toHaveLength(1);
      restoring.child.kill("SIGKILL");
      await cutSessions(db, "LOCK TABLES%");
      await reader("COMMIT");
      expect([await wholeContents(db), await history(options)]).toEqual([before, []]);
    });

    it.each([
      ["RENAME TABLE", "undone"],
      ["CREATE .*TRIGGER", "finished"],
      ["DROP TABLE _migrate_restore", "finished"],
    ])("an exchange that stops before %s is refused by others, and %s by the next restore", async (step, outcome) => {
      const { db, root, file, edit, forced, warnings } = await dumped(
        "CREATE TABLE a (i INT)",
        "CREATE VIEW v AS SELECT * FROM a",
        "CREATE TRIGGER g BEFORE INSERT ON a FOR EACH ROW SET @a = 1",
      );
      const states = { finished: await wholeContents(db), undone: "" };
      await db.query("INSERT INTO a VALUES (1)");
      states.undone = await wholeContents(db);
      // This shell runs only the start of the exchange and then kills the command, as a crash of the machine would.
      const [bin, shell] = [folderWith({}), findProgram("mariadb")];
      const script = `#!/bin/sh
        [ -f /dev/stdin ] && grep -q "RENAME TABLE" /dev/stdin || exec ${shell} "$@"
        sed '/^${step}/,$d' /proc/$$/fd/0 | ${shell} "$@"; kill -9 $PPID`;
      writeFileSync(join(bin, "mariadb"), script, { mode: 0o755 });
      await run(["restore", "--force", file], root, { PATH: `${bin}:${process.env.PATH}`, TMPDIR: bin });
      for (const command of [history, dump]) expect((await failure(command(forced))).code).toBe("UNFINISHED_RESTORE");

      edit("-- Dump completed", "SELECT nonsense;\n$&");
      await failure(restore(forced));
      expect([await wholeContents(db), warnings()]).toEqual([states[outcome], [expect.stringContaining(outcome)]]);
    });

    it("keeps the defaults and members that SHOW CREATE TABLE misstates", async () => {
      const { db, forced, warnings } = await dumped(
        `CREATE TABLE \`é t\` (\`é\` VARCHAR(20) NOT NULL DEFAULT '🌲''\\\\$&\\n?' COMMENT 'DEFAULT ''?''',
           u CHAR(2) CHARSET utf16 DEFAULT '🌲', q VARCHAR(9) DEFAULT 'why?', x VARCHAR(9) DEFAULT CONCAT('?', '🌲'),
           f FLOAT NOT NULL DEFAULT 16777216, g FLOAT DEFAULT -1.2345678e-20, h FLOAT DEFAULT 0.1,
           e ENUM('2', '🌲', '🌳', 'it''s, (DEFAULT)?') COLLATE utf8mb4_bin NOT NULL DEFAULT '🌳',
           s SET('🌲', 'b', '🌳') COLLATE utf8mb4_bin DEFAULT 'b,🌳') CHARSET utf8mb4`,
        "CREATE TABLE filled LIKE `é t`",
        "INSERT INTO filled (f, g, e, s) VALUES (1, 1, 2, 5), (1, 1, 4, 1)",
        "CREATE VIEW v AS SELECT * FROM filled",
      );
      async function values() {
        await db.query("INSERT INTO `é t` () VALUES ()");
        return db.query("SELECT *, f + 0e0, g + 0e0, h + 0e0 FROM (SELECT * FROM `é t` UNION ALL SELECT * FROM v) a");
      }
      const before = await values();
      await restore(forced);
      expect([await values(), warnings()]).toEqual([before, []]);
      expect(before[0]).toMatchObject({ é: "🌲'\\$&\n?", e: "🌳", "f + 0e0": 16777216 });
    });

    it("restores rows that only a lenient session could have written", async () => {
      const { db, forced } = await dumped(
        "CREATE TABLE a (d DATE, i INT CHECK (i > 0))",
        `SET STATEMENT sql_mode = 'ALLOW_INVALID_DATES', check_constraint_checks = 0 FOR
         INSERT INTO a VALUES ('2020-02-31', -1)`,
      );
      await db.query("DELETE FROM a");
      await restore(forced);
      expect(await db.column("SELECT CONCAT(d, ' ', i) FROM a")).toEqual(["2020-02-31 -1"]);
      await expect(db.query("INSERT INTO a (i) VALUES (-1)")).rejects.toThrow("CONSTRAINT");
    });

    it("equals its copy wherever it names itself, in strings and in stored code", async () => {
      const { db, options, forced } = await dumped(
        "CREATE TABLE a (t TEXT DEFAULT '`OWN`.a' COMMENT 'see `OWN`.a')",
        "CREATE VIEW v AS SELECT 'from `OWN`.`a`.t' AS c FROM a",
        "CREATE PROCEDURE bare() SELECT t FROM OWN.a",
      );
      const other = await create();
      await restore({ ...forced, database: other.url });
      for (const each of [db, other]) await each.query(`CREATE PROCEDURE same() SELECT t FROM \`${db.name}\`.a`);
      const differing = async () => (await check({ ...options, other: other.url })).differences.map(({ name }) => name);
      expect(await differing()).toEqual([]);
      await db.query("ALTER TABLE a ALTER t SET DEFAULT 'a'");
      expect(await differing()).toEqual(["a.t"]);
    });

    it("says which values a dump cannot keep", async () => {
      const { warnings } = await dumped(
        "CREATE TABLE a (f FLOAT, exact FLOAT)",
        "INSERT INTO a VALUES (16777216, 0.1)",
        "CREATE TABLE g (p POINT REF_SYSTEM_ID = 4326)",
        `CREATE TABLE h (i INT, s BIGINT UNSIGNED AS ROW START, e BIGINT UNSIGNED AS ROW END, PERIOD FOR SYSTEM_TIME (s, e))
         WITH SYSTEM VERSIONING`,
      );
      expect(warnings()).toEqual(
        ["row versions of h", "1 value of a.f", "4326 of the column g.p"].map((it) => expect.stringContaining(it)),
      );
    });

    it("dumps only with the program of the server's maker, wherever that is on the PATH", async () => {
      const { root } = await project({}, create);
      const [first, second] = [folderWith({}), folderWith({})];
      writeFileSync(join(first, "mysqldump"), "#!/bin/sh\necho mysqldump Ver 8.4.0", { mode: 0o755 });
      expect((await run(["dump", "out"], root, { PATH: first })).stderr).toMatch(/server is MariaDB, but mysqldump/);
      symlinkSync(findProgram("mariadb-dump"), join(second, "mysqldump"));
      await run(["dump", "out"], root, { PATH: `${first}:${second}` });
      expect(readFileSync(join(root, "out"), "utf8")).toContain("-- Dump completed");
    });
  });
});
