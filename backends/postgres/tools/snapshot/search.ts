import { identity, inSchemas, labelled, type Reader, words } from "./reader.js";

function named(label: string, catalogue: string, prefix: string): Omit<Reader, "definition"> {
  const members = inSchemas(catalogue, prefix);
  return { kind: "text-search", ...members, name: `'${label} ' || ${members.name}` };
}

export const TEXT_SEARCH: Reader[] = [
  {
    ...named("PARSER", "pg_ts_parser", "prs"),
    definition: words(
      ...["start", "token", "end", "headline", "lextype"].map((name) => labelled(name.toUpperCase(), `prs${name}`)),
    ),
  },
  {
    ...named("TEMPLATE", "pg_ts_template", "tmpl"),
    definition: words(labelled("INIT", "tmplinit"), labelled("LEXIZE", "tmpllexize")),
  },
  {
    ...named("DICTIONARY", "pg_ts_dict", "dict"),
    definition: words("'TEMPLATE'", identity("pg_ts_template", "dicttemplate"), "dictinitoption"),
    owner: "dictowner",
  },
  {
    ...named("CONFIGURATION", "pg_ts_config", "cfg"),
    definition: `concat_ws(E'\\n', 'PARSER ' || ${identity("pg_ts_parser", "cfgparser")}, (
      SELECT string_agg(format('FOR %s WITH %s', alias, dictionaries), E'\\n' ORDER BY tokid)
      FROM ts_token_type(cfgparser) JOIN (
        SELECT maptokentype, string_agg(mapdict::regdictionary::text, ', ' ORDER BY mapseqno) AS dictionaries
        FROM pg_ts_config_map WHERE mapcfg = o.oid GROUP BY maptokentype
      ) mappings ON maptokentype = tokid))`,
    owner: "cfgowner",
  },
];
