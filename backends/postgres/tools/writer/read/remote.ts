import { when } from "../../snapshot/reader.js";
import { IN_THIS_DATABASE } from "../../snapshot/replication.js";
import type { Settings, Simple } from "../model.js";
import { literal, phrase } from "../sql.js";
import {
  basics,
  clauses,
  type ForeignOption,
  foreignOptions,
  foreignSettings,
  nameIn,
  optionsClause,
  PLACEHOLDER,
  type Reader,
  reader,
  roleName,
  settingIf,
  simple,
} from "./catalogue.js";
import { OF_RELATION, type OfRelation } from "./constraints.js";
import { either } from "./tables.js";

const WRAPPERS: Reader = reader<{ handler: string | null; validator: string | null; options: ForeignOption[] }>({
  kind: "foreign-data",
  catalogue: "pg_foreign_data_wrapper",
  from: "pg_foreign_data_wrapper o",
  owner: "fdwowner",
  acl: ["fdwacl", "F", "FOREIGN DATA WRAPPER"],
  select: {
    name: "quote_ident(fdwname)",
    handler: `'HANDLER ' || ${nameIn("pg_proc", "fdwhandler")}`,
    validator: `'VALIDATOR ' || ${nameIn("pg_proc", "fdwvalidator")}`,
    options: foreignOptions("fdwoptions"),
  },
  parts({ name, handler, validator, options }) {
    const sort = "FOREIGN DATA WRAPPER";
    const part = simple(
      sort,
      name,
      "foreign data",
      phrase("CREATE", sort, name, handler, validator, optionsClause(options)),
    );
    const alter = `ALTER ${part.id}`;
    const settings = {
      ...settingIf(handler, "handler", ...either(alter, String(handler), "NO HANDLER"), true),
      ...settingIf(validator, "validator", ...either(alter, String(validator), "NO VALIDATOR"), true),
      ...foreignSettings(alter, options),
    };
    return [{ ...part, definition: "", settings }];
  },
});

const SERVERS: Reader = reader<{
  type: string | null;
  version: string | null;
  wrapper: string;
  options: ForeignOption[];
}>({
  kind: "foreign-data",
  catalogue: "pg_foreign_server",
  from: "pg_foreign_server o JOIN pg_foreign_data_wrapper w ON w.oid = srvfdw",
  owner: "srvowner",
  acl: ["srvacl", "S", "FOREIGN SERVER"],
  select: {
    name: "quote_ident(srvname)",
    type: "'TYPE ' || quote_literal(srvtype)",
    version: "'VERSION ' || quote_literal(srvversion)",
    wrapper: "format('FOREIGN DATA WRAPPER %I', fdwname)",
    options: foreignOptions("srvoptions"),
  },
  parts({ name, type, version, wrapper, options }) {
    const part = simple(
      "SERVER",
      name,
      "foreign data",
      phrase("CREATE SERVER", name, type, version, wrapper, optionsClause(options)),
    );
    const alter = `ALTER ${part.id}`;
    const settings = {
      ...settingIf(version, "version", ...either(alter, String(version), "VERSION NULL"), true),
      ...foreignSettings(alter, options),
    };
    return [{ ...part, definition: phrase(type, wrapper), settings }];
  },
});

const MAPPINGS: Reader = reader<{ options: ForeignOption[]; readable: boolean }>({
  kind: "foreign-data",
  catalogue: "pg_user_mapping",
  from: "(SELECT *, umid AS oid FROM pg_user_mappings) o JOIN pg_foreign_server s ON s.oid = srvid",
  select: {
    name: `format('FOR %s SERVER %I', ${roleName("umuser")}, s.srvname)`,
    options: foreignOptions("umoptions", true),
    // The view has null both for no options and for hidden ones, so this repeats the view's own condition.
    readable: `(SELECT rolsuper FROM pg_roles WHERE rolname = current_user) OR CASE umuser WHEN 0 THEN pg_has_role(srvowner, 'USAGE')
      ELSE usename = current_user AND (pg_has_role(srvowner, 'USAGE') OR has_server_privilege(srvid, 'USAGE')) END`,
  },
  parts({ name, options, readable }) {
    const part = simple(
      "USER MAPPING",
      name,
      "foreign data",
      phrase("CREATE USER MAPPING", name, optionsClause(options)),
    );
    const unwritable = readable ? undefined : "only a superuser, or the user that it maps, can read its options.";
    return [
      {
        ...part,
        definition: "",
        settings: foreignSettings(`ALTER ${part.id}`, options),
        hidden: !readable,
        unwritable,
      },
    ];
  },
});

/** Returns a setting for each `name = value` that a publication or a subscription has in WITH. */
function parameterSettings(id: string, parameters: readonly string[]): Settings {
  return Object.fromEntries(
    parameters.map((it) => [it.replace(/ .*/s, ""), { set: `ALTER ${id} SET (${it})`, inline: true }]),
  );
}

function publications(version: number): Reader[] {
  const actions = ["insert", "update", "delete", "truncate"].map((action) => when(`pub${action}`, action));
  const whole = reader<{ all: boolean; parameters: string[] }>({
    kind: "publications",
    catalogue: "pg_publication",
    from: "pg_publication o",
    owner: "pubowner",
    select: {
      name: "quote_ident(pubname)",
      all: "puballtables",
      parameters: clauses(
        `format('publish = %L', concat_ws(', ', ${actions}))`,
        "'publish_via_partition_root = ' || pubviaroot",
        version >= 18 && "'publish_generated_columns = ' || CASE pubgencols WHEN 's' THEN 'stored' ELSE 'none' END",
      ),
    },
    parts({ name, all, parameters }) {
      const create = phrase("CREATE PUBLICATION", name, all && "FOR ALL TABLES", `WITH (${parameters.join(", ")})`);
      const part = simple("PUBLICATION", name, "replication", create);
      return [{ ...part, definition: String(all), settings: parameterSettings(part.id, parameters) }];
    },
  });
  const member = (publication: string, what: string, details?: string): Simple => {
    const holder = `PUBLICATION ${publication}`;
    const part = simple(
      "PUBLISHED",
      `${what} IN ${publication}`,
      "replication",
      phrase("ALTER", holder, "ADD", what, details),
    );
    return { ...part, drop: `ALTER ${holder} DROP ${what}`, holder };
  };
  const tables = reader<OfRelation & { details: string[] }>({
    kind: "publications",
    catalogue: "pg_publication_rel",
    from: "pg_publication_rel o JOIN pg_publication p ON p.oid = prpubid JOIN rel ON rel.oid = prrelid",
    select: {
      ...OF_RELATION,
      name: "quote_ident(pubname)",
      details: clauses(
        version >= 15 &&
          `(SELECT '(' || string_agg(quote_ident(attname), ', ' ORDER BY attname) || ')'
            FROM pg_attribute WHERE attrelid = prrelid AND attnum = ANY (prattrs))`,
        version >= 15 && "'WHERE (' || pg_get_expr(prqual, prrelid) || ')'",
      ),
    },
    parts: ({ name, relation, details }) => [member(name, `TABLE ONLY ${relation}`, details.join(" "))],
  });
  const schemas = reader<{ published: string }>({
    kind: "publications",
    catalogue: "pg_publication_namespace",
    from: "pg_publication_namespace o JOIN pg_publication p ON p.oid = pnpubid JOIN nsp ON nsp.oid = pnnspid",
    select: { name: "quote_ident(pubname)", schema: "nspname", published: "quote_ident(nspname)" },
    parts: ({ name, published }) => [member(name, `TABLES IN SCHEMA ${published}`)],
  });
  return version >= 15 ? [whole, tables, schemas] : [whole, tables];
}

function subscriptions(version: number): Reader {
  const streaming =
    "CASE substream::text WHEN 'p' THEN 'parallel' WHEN 't' THEN 'on' WHEN 'true' THEN 'on' ELSE 'off' END";
  return reader<{ publications: string; parameters: string[]; twoPhase: boolean }>({
    kind: "subscriptions",
    catalogue: "pg_subscription",
    from: "pg_subscription o",
    where: IN_THIS_DATABASE,
    owner: "subowner",
    select: {
      name: "quote_ident(subname)",
      publications: "(SELECT string_agg(quote_ident(it), ', ') FROM unnest(subpublications) AS it)",
      twoPhase: version >= 15 ? "subtwophasestate <> 'd'" : "false",
      parameters: clauses(
        "'slot_name = ' || coalesce(quote_literal(subslotname), 'NONE')",
        "'synchronous_commit = ' || quote_literal(subsynccommit)",
        version >= 14 && `'binary = ' || subbinary, 'streaming = ' || ${streaming}`,
        version >= 15 && "'disable_on_error = ' || subdisableonerr",
        version >= 16 && "'password_required = ' || subpasswordrequired, 'run_as_owner = ' || subrunasowner",
        version >= 16 && "'origin = ' || quote_literal(suborigin)",
        version >= 17 && "'failover = ' || subfailover",
      ),
    },
    parts({ name, publications, parameters, twoPhase }): Simple[] {
      const listed = ["connect = false", ...parameters, ...(twoPhase ? ["two_phase = true"] : [])].join(", ");
      const create = `CREATE SUBSCRIPTION ${name} CONNECTION ${literal(`password=${PLACEHOLDER}`)}
  PUBLICATION ${publications} WITH (${listed})`;
      const part = basics("SUBSCRIPTION", name, "replication", create);
      const set = `ALTER ${part.id} SET PUBLICATION ${publications} WITH (refresh = false)`;
      const settings = { ...parameterSettings(part.id, parameters), publications: { set, inline: true } };
      const caution = `The subscription ${name} is created disabled, with a placeholder for its connection. Set the connection, enable the subscription and refresh it.`;
      return [{ ...part, kind: "subscription", definition: String(twoPhase), settings, caution }];
    },
  });
}

/** The readers of the objects that lead to other servers. */
export function remote(version: number): Reader[] {
  return [WRAPPERS, SERVERS, MAPPINGS, ...publications(version), subscriptions(version)];
}
