import { dataOf, type ToolConfig, textOf } from "./tool-config.js";

const LOCAL_PORT = "54322";

/** The config names only the database of `supabase start`, whose user and password are the same in every project. */
export const supabase: ToolConfig = {
  tool: "supabase",
  files: ["supabase/config.toml"],
  folders: ["supabase/migrations"],
  async read({ load, variable }) {
    const written = textOf(dataOf((await load()).db).port);
    const key = /^env\((\w+)\)$/.exec(written ?? "")?.[1];
    const port = (key ? variable(key) : written) ?? LOCAL_PORT;
    const local = `postgresql://postgres:postgres@127.0.0.1:${port}/postgres`;
    return { database: variable("SUPABASE_DB_URL") ?? variable("DATABASE_URL") ?? local };
  },
};
