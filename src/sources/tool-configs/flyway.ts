import { resolve } from "node:path";
import { parseStandardUrl } from "../../engine/url.js";
import { MigrateError } from "../../errors.js";
import { formatUrl } from "../../text/url.js";
import { fileUrl, hasSchemas, takeParameter } from "./connection.js";
import { type ConfigReader, type Data, dataOf, listOf, type ToolConfig, textOf } from "./tool-config.js";

const RESOURCES = "src/main/resources";
const SPRING = ["properties", "yml", "yaml"].map((it) => `${RESOURCES}/application.${it}`);

/** The config is Flyway's own, or that of a Spring Boot application. Variables such as FLYWAY_URL win over it. */
export const flyway: ToolConfig = {
  tool: "flyway",
  files: ["flyway.toml", "flyway.conf", "conf/flyway.toml", "conf/flyway.conf", ...SPRING],
  shows: (text, name) => !SPRING.includes(name) || /flyway|datasource/.test(text),
  folders: [`${RESOURCES}/db/migration`, "sql", "migrations", "db/migration"],
  async read(reader) {
    const { root, variable } = reader;
    const settings = await settingsIn(reader);
    refuseOtherPlaceholders(settings, reader.name);
    function setting(key: string): string | undefined {
      const written = listOf(settings[key.toLowerCase()])?.join(",");
      const fill = (slot: string, name: string, fallback?: string): string => variable(name) ?? fallback ?? slot;
      const value = written?.replace(/\$\{(?:env\.)?(\w+)(?::([^}]*))?\}/g, fill);
      const override = variable(`FLYWAY_${key.replace(/[A-Z]/, "_$&").toUpperCase()}`);
      return override ?? (value?.includes("${") ? undefined : value);
    }
    const url = setting("url")?.replace(/^jdbc:/, "");
    // Spring Boot puts the name of the JDBC driver in place of {vendor}.
    const vendor = url?.split(":")[0] ?? "{vendor}";
    const locations = setting("locations")
      ?.replaceAll("{vendor}", vendor)
      .split(/\s*,\s*/);
    const schema = setting("defaultSchema") ?? setting("schemas")?.split(",")[0];
    const unnamed = settings.url === undefined ? variable("DATABASE_URL") : undefined;
    return {
      folders: locations?.map((it) =>
        it.startsWith("filesystem:") ? it.replace("filesystem:", "") : `${RESOURCES}/${it.replace("classpath:", "")}`,
      ),
      table: setting("table"),
      schema: hasSchemas(url) ? schema : undefined,
      database: url
        ? urlOfJdbc(url, setting("user") ?? setting("username"), setting("password"), schema, root)
        : unnamed,
    };
  },
};

/** Placeholders in other brackets would not be seen, and so would reach the database as they are written. */
function refuseOtherPlaceholders(settings: Data, name: string): void {
  const { placeholderprefix: prefix = "${", placeholdersuffix: suffix = "}" } = settings;
  const hasValues = Object.keys(settings).some((key) => key.startsWith("placeholders."));
  if (!hasValues || (prefix === "${" && suffix === "}")) return;
  throw new MigrateError(
    "UNSUPPORTED",
    `${name} has placeholders of the form ${prefix}NAME${suffix}, and only \${NAME} is supported by slinky-migrate. Nothing was changed.\n` +
      "Rewrite the placeholders in the supported form, and remove placeholderPrefix and placeholderSuffix from the config.",
  );
}

/** Resolves to Flyway's settings. A name has no prefix, no dashes and no capitals, since Spring takes any spelling. */
async function settingsIn({ name, text, load, choose }: ConfigReader): Promise<Data> {
  const lines = [...text.matchAll(/^[ \t]*([\w.-]+)[ \t]*[=:][ \t]*(.*?)\s*$/gm)];
  const isProperties = /\.(conf|properties)$/.test(name);
  const data = isProperties ? Object.fromEntries(lines.map(([, key, value]) => [key, value])) : await load();
  const environments = Object.keys(dataOf(data.environments));
  const usual = textOf(dataOf(data.flyway).environment) ?? "default";
  // A URL outside the environments is that of the default one.
  const names = dataOf(data.flyway).url ? [...new Set([...environments, "default"])] : environments;
  const chosen = environments.length > 0 ? [`environments.${choose(names, usual)}.`] : [];
  const entries = flattened(data);
  return Object.fromEntries(
    ["spring.datasource.", "spring.flyway.", "flyway.", ...chosen].flatMap((prefix) =>
      entries
        .filter(([key]) => key.startsWith(prefix))
        .map(([key, value]) => [key.slice(prefix.length).replaceAll("-", "").toLowerCase(), value]),
    ),
  );
}

function flattened(data: Data, prefix = ""): [string, unknown][] {
  return Object.entries(data).flatMap(([key, value]): [string, unknown][] =>
    dataOf(value) === value && !Array.isArray(value)
      ? flattened(dataOf(value), `${prefix}${key}.`)
      : [[prefix + key, value]],
  );
}

function urlOfJdbc(
  text: string,
  user: string | undefined,
  password: string | undefined,
  schema: string | undefined,
  root: string,
): string {
  if (/^sqlite:(?!:memory:)/.test(text)) return fileUrl(resolve(root, text.replace(/^sqlite:(file:)?|\?.*/g, "")));
  const { url: rest, value: currentSchema } = takeParameter(text.replace(/^mariadb:/, "mysql:"), "currentSchema");
  const url = parseStandardUrl(rest);
  if (!url) return text;
  const { user: ownUser = user, password: ownPassword = password, ...parameters } = url.parameters;
  return formatUrl({
    ...url,
    user: url.user ?? ownUser,
    password: url.password ?? ownPassword,
    // On MySQL, Flyway's schema is a database.
    database: (hasSchemas(url.scheme) ? undefined : schema) ?? url.database,
    parameters: { ...parameters, ...(currentSchema && { search_path: currentSchema }) },
  });
}
