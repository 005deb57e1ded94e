import { atlas } from "./atlas.js";
import { dbmate } from "./dbmate.js";
import { diesel } from "./diesel.js";
import { drizzle } from "./drizzle.js";
import { flyway } from "./flyway.js";
import { golangMigrate } from "./golang-migrate.js";
import { goose } from "./goose.js";
import { knex } from "./knex.js";
import { kysely } from "./kysely.js";
import { nodePgMigrate } from "./node-pg-migrate.js";
import { postgrator } from "./postgrator.js";
import { prisma } from "./prisma.js";
import { sequelize } from "./sequelize.js";
import { sqitch } from "./sqitch.js";
import { sqlx } from "./sqlx.js";
import { supabase } from "./supabase.js";
import { typeorm } from "./typeorm.js";

/**
 * The other tools whose files and histories are read. They claim a folder's files in this order, so a tool that is
 * recognised by a journal or a plan of its own goes before those that are recognised by names.
 */
export const FORMATS = [
  drizzle,
  sqitch,
  dbmate,
  goose,
  golangMigrate,
  sqlx,
  nodePgMigrate,
  diesel,
  prisma,
  flyway,
  postgrator,
  supabase,
  atlas,
  knex,
  kysely,
  typeorm,
  sequelize,
];
