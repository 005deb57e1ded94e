import { when } from "../../snapshot/reader.js";
import { IN_THIS_DATABASE } from "../../snapshot/replication.js";
import type { Settings, Simple } from "../model.js";
import { literal, phrase } from "../sql.js";
import { basics, clauses, type Reader, reader, simple } from "./catalogue.js";
import { OF_RELATION, type OfRelation } from "./constraints.js";
import { PLACEHOLDER } from "./settings.js";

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

export function replication(version: number): Reader[] {
  return [...publications(version), subscriptions(version)];
}
