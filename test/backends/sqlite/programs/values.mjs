// What a migration sees, whichever driver runs it: [SQL, values, the rows or the members of the error].
const refused = (engineCode, more) => ({ code: "DATABASE_ERROR", engineCode, reason: undefined, ...more });
const unbound = (message) => refused(undefined, { message });

export const SCHEMA = `CREATE TABLE t (id INTEGER PRIMARY KEY, u UNIQUE, n TEXT NOT NULL DEFAULT '' CHECK (n <> 'bad'));
  CREATE TABLE kid (id REFERENCES t ON DELETE CASCADE); CREATE TABLE typed (i INT) STRICT;
  CREATE TRIGGER guard BEFORE UPDATE ON kid BEGIN SELECT RAISE(ABORT, 'no'); END;
  INSERT INTO t VALUES (1, 1, 'a'); INSERT INTO kid VALUES (1)`;

export const VALUES = [
  ["SELECT 1 AS snake_case, 1.5 AS camelCase, NULL AS n", [], [{ snake_case: 1, camelCase: 1.5, n: null }]],
  ["SELECT 1 AS a, 2 AS a, 3 AS length, 1 + 1", [], [{ a: 2, length: 3, "1 + 1": 2 }]],
  ["SELECT 9007199254740991 AS a, 9007199254740993 AS b", [], [{ a: 9007199254740991, b: 9007199254740993n }]],
  ["SELECT ? AS a, ? AS b", [-(2n ** 63n), 5n], [{ a: -(2n ** 63n), b: 5 }]],
  ["SELECT x'00ff' AS a, x'' AS b", [], [{ a: Buffer.from([0, 255]), b: Buffer.alloc(0) }]],
  ["SELECT hex(?) AS a", [new Uint8Array([1, 2, 3]).subarray(1)], [{ a: "0203" }]],
  ["SELECT typeof(?) AS a, hex(?) AS b", [Buffer.alloc(0), new Uint16Array([257])], [{ a: "blob", b: "0101" }]],
  ["SELECT ? AS a, ? AS b", [true, false], [{ a: 1, b: 0 }]],
  ["SELECT ? AS a", [new Date(0)], [{ a: "1970-01-01T00:00:00.000Z" }]],
  ["SELECT ? AS a, ? AS b", [{ k: 1 }, [1]], [{ a: '{"k":1}', b: "[1]" }]],
  ["SELECT typeof(?) || typeof(?) || typeof(?) AS a", [2 ** 40, 0.5, 2 ** 53], [{ a: "integerrealreal" }]],
  ["SELECT ? AS a, ? AS b, ? AS c", [Number.NaN, -Infinity, undefined], [{ a: null, b: -Infinity, c: null }]],
  ["SELECT ? AS a", [null], [{ a: null }]],
  ["SELECT ? AS a, hex(?) AS b", ["zoë 🌲", "a\0b"], [{ a: "zoë 🌲", b: "610062" }]],
  ["SELECT '?' AS \"$1\", ? AS a$b -- :c ?", [1], [{ $1: "?", a$b: 1 }]],
  ["SELECT $1", [1], unbound(/\$1 cannot be bound/)],
  ["SELECT ?1", [1], unbound(/\?1 cannot be bound/)],
  ["SELECT :name", [], unbound(/:name cannot be bound/)],
  ["SELECT ?, ?", [1], unbound(/Too few/)],
  ["SELECT ?", [1, 2], unbound(/Too many/)],
  ["SELECT ?", [2n ** 63n], unbound(/too big/)],
  ["SELECT ?", [() => {}], unbound(/function cannot be bound/)],
  [
    "INSERT INTO t (n) VALUES (?), (?) RETURNING id, n",
    [7, 8n],
    [
      { id: 2, n: "7" },
      { id: 3, n: "8" },
    ],
  ],
  ["UPDATE t SET u = id WHERE id > 1", [], []],
  ["SELECT * FROM t WHERE 0", [], []],
  ["-- nothing\n/* at all */ ;", [], []],
  ['SELECT "n" AS a, "it\'s" AS b, "" AS c, "" AS d FROM t WHERE id = 1', [], [{ a: "a", b: "it's", c: "", d: "" }]],
  ['SELECT "n" AS a FROM t WHERE id = 1 UNION ALL SELECT "n"', [], [{ a: "a" }, { a: "n" }]],
  ['UPDATE t SET "absent" = 1', [], refused("SQLITE_ERROR", { message: "no such column: absent" })],
  ["INSERT INTO t (id) VALUES (1)", [], refused("SQLITE_CONSTRAINT_PRIMARYKEY", { reason: "conflict" })],
  ["INSERT INTO t (u) VALUES (?) RETURNING id", [1], refused("SQLITE_CONSTRAINT_UNIQUE", { reason: "conflict" })],
  ["INSERT INTO t (n) VALUES (NULL)", [], refused("SQLITE_CONSTRAINT_NOTNULL")],
  ["INSERT INTO t (n) VALUES ('bad')", [], refused("SQLITE_CONSTRAINT_CHECK")],
  ["INSERT INTO t (id) VALUES ('x')", [], refused("SQLITE_MISMATCH")],
  ["INSERT INTO typed VALUES ('x')", [], refused("SQLITE_CONSTRAINT_DATATYPE")],
  ["UPDATE kid SET id = 2", [], refused("SQLITE_CONSTRAINT_TRIGGER", { message: "no" })],
  ["SELECT 1, FROM t", [], refused("SQLITE_ERROR", { message: 'near "FROM": syntax error', offset: 10 })],
  ["SELECT * FROM absent", [], refused("SQLITE_ERROR", { message: "no such table: absent", offset: 14 })],
  ["VACUUM", [], refused("SQLITE_ERROR", { reason: "needs-no-transaction" })],
  ["DELETE FROM t; SELECT count(*) AS kept FROM kid", [], [{ kept: 1 }]],
];
