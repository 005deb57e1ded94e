import { resolve } from "node:path";
import { statOf } from "../../text/find-file.js";
import { hasSchemas, urlOf } from "./connection.js";
import { codeNames, type Data, dataOf, folderOfPattern, listOf, type ToolConfig, tableOf } from "./tool-config.js";

const PLACES = ["", "src/", "src/database/", "src/db/", "src/config/", "db/", "database/"];
const STEMS = ["data-source", "datasource", "ormconfig", "typeorm.config"];
export const DATA_SOURCE_FLAG = /typeorm.*?\s(?:-d|--dataSource)[ =]+(?:\\"|')?([\w./@-]+)/g;
const BUILD_FOLDER = /(.*[/\\])(?:dist|build)(?:[/\\]src)?(?=[/\\])/;

/** TypeORM's command takes the data source's path as a flag, so these are the names that projects usually give it. */
export const typeorm: ToolConfig = {
  tool: "typeorm",
  files: [...PLACES.flatMap((place) => codeNames(...STEMS.map((stem) => place + stem))), "ormconfig.json"],
  pathInScript: DATA_SOURCE_FLAG,
  shows: (text, name) => name.includes("ormconfig") || /typeorm/.test(text),
  folders: PLACES.flatMap((place) => [`${place}migrations`, `${place}migration`]),
  async read({ load, root, choose }) {
    const exported = await load();
    // ormconfig may be a list, and a module may export its data source, or the options, under any name.
    const all = [exported, ...Object.values(exported)].map((it) => dataOf(dataOf(it).options ?? it));
    const found = all.filter(({ type }) => typeof type === "string");
    const nameOf = ({ name = "default" }: Data): string => String(name);
    const names = [...new Set(found.map(nameOf))];
    const chosen = names.length > 1 ? choose(names, "default") : names[0];
    const options = found.find((it) => nameOf(it) === chosen) ?? {};
    const { type, schema, migrations, migrationsTableName, replication, extra } = options;
    const folders = listOf(migrations)?.map((pattern) => sourceOf(resolve(root, folderOfPattern(pattern))));
    const connection = { ssl: dataOf(extra).ssl, ...dataOf(dataOf(replication).master ?? options) };
    return {
      folders: folders && [...new Set(folders)],
      table: tableOf(hasSchemas(type) && schema, migrationsTableName, "migrations"),
      database: urlOf(type, connection, root),
    };
  },
};

/** A pattern often names the compiled files. We run the TypeScript itself, which is there before any build. */
function sourceOf(folder: string): string {
  const uncompiled = ["$1src", "$1."].map((it) => folder.replace(BUILD_FOLDER, it));
  return resolve(uncompiled.find((it) => statOf(it)) ?? folder);
}
