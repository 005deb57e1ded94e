import { libraryChannels } from "../../engine/library-channel.js";
import { MigrateError } from "../../errors.js";
import type { MigrationModule, StepFunction } from "../../migration.js";

const TYPE_IMPORT = /\bimport\s+type\b[^"']*["'][^"']*["']/g;
const IMPORTED = /(?:\brequire\s*\(|\bimport\s*\(|\bfrom)\s*["']([^"']+)["']/g;
/** The usual names of the module in which an application connects, and the module that starts other programs. */
const CONNECTS =
  /\/(db|database|sequelize|knex|knexfile|connection|data-?source|ormconfig)(\/index)?(\.[cm]?[jt]s)?$|^(node:)?child_process$/i;
const MODELS = /\/models?(\.[cm]?[jt]s)?(\/|$)/;
const NEW_CONNECTION = /\bnew\s+(\w+\.)?(Sequelize|DataSource|Kysely|Pool|PrismaClient)\s*[(<]/;

/** Says how a migration's code may get a connection of its own, if its text shows a way. */
export function ownConnectionIn(code: string, modelsConnect: boolean): string | undefined {
  const paths = [...code.replace(TYPE_IMPORT, "").matchAll(IMPORTED)].map(([, path = ""]) => path);
  const path = paths.find((it) => CONNECTS.test(it) || (modelsConnect && MODELS.test(it)));
  if (path) return `imports ${path}`;
  const made = NEW_CONNECTION.exec(code)?.[2];
  return made && `makes a new ${made}`;
}

/** Such a connection goes where the application's own config says, so a replay would change the real database. */
export function keptOffScratch(module: MigrationModule, way: string): MigrationModule {
  function guarded(step: StepFunction): StepFunction {
    return async (db) => {
      if (!libraryChannels.get(db)?.isScratch) return step(db);
      throw new MigrateError(
        "OUTSIDE_SCRATCH",
        `this migration ${way}, and so may reach the application's real database. The migration is therefore not run on a scratch database.`,
      );
    };
  }
  const { apply, rollback } = module;
  return {
    ...module,
    apply: typeof apply === "function" ? guarded(apply) : apply,
    rollback: typeof rollback === "function" ? guarded(rollback) : rollback,
  };
}
