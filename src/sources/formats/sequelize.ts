import { dirname } from "node:path";
import type { MigrationModule, StepFunction } from "../../migration.js";
import { nextIdByName } from "../layouts/new-file.js";
import { type CodeFile, claimCode, type Exports, upAndDown } from "../libraries/claim.js";
import { type CodeTemplate, newCodeFile } from "../libraries/new-code-file.js";
import type { SequelizeRun } from "../libraries/run-sequelize.js";
import type { ToolFormat } from "./format.js";
import { oneRowEach } from "./history-rows.js";

/** Umzug also runs migrations that have nothing to do with Sequelize, so its `context` alone shows nothing. */
const SIGNS = /\b(queryInterface|getQueryInterface|sequelize)\b|\bcontext\.(createTable|addColumn|addIndex)\(/i;
const TEMPLATE: CodeTemplate = { parameter: "queryInterface", type: "QueryInterface", from: "sequelize" };

/** Sequelize wraps a migration in no transaction. These are the signs of code that may rely on that. */
const NEEDS_NO_TRANSACTION = [
  // PostgreSQL refuses these in a transaction, or refuses to use a new value of an enum before it has committed.
  /\bconcurrently\b(?!["']?\s*:\s*false)|\bVACUUM\b|\bADD\s+VALUE\b|\bREINDEX\s+(SCHEMA|DATABASE|SYSTEM)\b/i,
  /\bALTER\s+SYSTEM\b|\b(CREATE|DROP)\s+(DATABASE|TABLESPACE)\b|\bisolation\s*level\b|["'`;]\s*COMMIT\s*[;"'`]/i,
  // The code goes on after an error, which on PostgreSQL ends a transaction.
  /\bcatch\b(?![^}]*\brollback\b)|\ballSettled\b/,
  // The application's models, and other programs, have connections of their own, which would wait for our locks.
  /(\brequire\s*\(|\bimport\s*\(|\bfrom)\s*["'][^"']*(\/(models?|db|database|sequelize)(\.[cm]?[jt]s)?["'/]|child_process)/,
];

/** The format of sequelize-cli and Umzug: code that exports `up` and `down`, in the order of the names. */
export const sequelize: ToolFormat<"sequelize"> = {
  name: "sequelize",
  claim: (listing, stated) =>
    claimCode(listing, stated, {
      name: "sequelize",
      packages: ["sequelize"],
      signs: SIGNS,
      adapt,
      modelsConnect: true,
    }),
  // Sequelize knows a migration by its whole name, and runs no SQL file.
  versionOf: () => undefined,
  table: { name: "SequelizeMeta", columns: ["name"] },
  otherTables: [{ name: "sequelize_meta", columns: ["name"] }],
  history: {
    needs: ["name"],
    select: "name AS id",
    orderBy: "t.name",
    // The table has the name of the file that ran, which may have been compiled from the one that is here.
    read: (rows) => oneRowEach(rows.map(({ id }) => ({ id: String(id).replace(/\.[cm]?[jt]s$/, "") }))),
    keyOf: ({ id }) => id,
  },
  newFile: (request) => newCodeFile(nextIdByName(request), request, TEMPLATE),
};

function adapt(exported: Exports, file: CodeFile): MigrationModule {
  const { up, down } = upAndDown<SequelizeRun["work"]>(exported, file);

  function step(work: SequelizeRun["work"]): StepFunction {
    return async (db) => {
      const [{ runSequelize }, { sequelizeSettings }] = await Promise.all([
        import("../libraries/run-sequelize.js"),
        import("../libraries/sequelize-config.js"),
      ]);
      await runSequelize(db, { path: file.path, work, settings: await sequelizeSettings(dirname(file.path)) });
    };
  }
  const transactional = !NEEDS_NO_TRANSACTION.some((sign) => sign.test(file.code));
  return { transactional, apply: step(up), rollback: down && step(down) };
}
