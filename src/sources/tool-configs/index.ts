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
import type { ToolConfig } from "./tool-config.js";
import { typeorm } from "./typeorm.js";

/** How each format's tool is configured. The configs of yoyo and pogo are ours, so src/config reads them. */
export const TOOL_CONFIGS: readonly ToolConfig[] = [
  atlas,
  dbmate,
  diesel,
  drizzle,
  flyway,
  golangMigrate,
  goose,
  knex,
  kysely,
  nodePgMigrate,
  postgrator,
  prisma,
  sequelize,
  sqitch,
  sqlx,
  supabase,
  typeorm,
];
