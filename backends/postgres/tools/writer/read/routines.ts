import { when, words } from "../../snapshot/reader.js";
import { block, phrase } from "../sql.js";
import { basics, clauses, functionClauses, inSchemas, nameIn, type Reader, reader, simple } from "./catalogue.js";
import { operatorNamed } from "./operators.js";
import { firingSetting } from "./settings.js";

const ROUTINE = {
  kind: "functions",
  ...inSchemas("pg_proc", "pro"),
  owner: "proowner",
  acl: ["proacl", "f", "ROUTINE"],
} satisfies Partial<Reader>;
const NAMED = { name: "o.oid::regprocedure::text", schema: "nspname", own: nameIn("pg_proc", "o.oid") };

const FUNCTIONS: Reader = reader<{ own: string; sort: string; rest: string; signature: string; body: string }>({
  ...ROUTINE,
  where: "prokind <> 'a'",
  select: {
    ...NAMED,
    sort: "CASE prokind WHEN 'p' THEN 'PROCEDURE' ELSE 'FUNCTION' END",
    rest: `substr(pg_get_functiondef(o.oid), length(format('CREATE OR REPLACE %s %I.%I(',
      CASE prokind WHEN 'p' THEN 'PROCEDURE' ELSE 'FUNCTION' END, nspname, proname)))`,
    signature: words("prokind", "pg_get_function_arguments(o.oid)", "pg_get_function_result(o.oid)"),
    body: "(SELECT CASE WHEN lanname IN ('c', 'internal') THEN '' ELSE prosrc END FROM pg_language WHERE oid = prolang)",
  },
  parts({ name, own, sort, rest, signature, body }) {
    const part = basics(sort, name, "routine", `CREATE ${sort} ${own}${rest.trimEnd()}`);
    return [{ ...part, kind: "routine", signature, body, claims: [`routine ${name}`] }];
  },
});

/** An aggregate has one state for ordinary use, and may have another, whose names begin with "m", for moving windows. */
function aggregateState(prefix: "" | "m"): string[] {
  const label = prefix.toUpperCase();
  const usualModify = "CASE aggkind WHEN 'n' THEN 'r' ELSE 'w' END";
  return [
    ...functionClauses({ [`${label}SFUNC`]: `agg${prefix}transfn`, [`${label}FINALFUNC`]: `agg${prefix}finalfn` }),
    `'${label}STYPE = ' || nullif(agg${prefix}transtype, 0)::regtype`,
    `'${label}SSPACE = ' || nullif(agg${prefix}transspace, 0)`,
    `'${label}INITCOND = ' || quote_literal(agg${prefix}initval)`,
    when(`agg${prefix}finalextra`, `${label}FINALFUNC_EXTRA`),
    `'${label}FINALFUNC_MODIFY = ' || CASE nullif(agg${prefix}finalmodify::text, ${usualModify})
      WHEN 'r' THEN 'READ_ONLY' WHEN 's' THEN 'SHAREABLE' WHEN 'w' THEN 'READ_WRITE' END`,
  ];
}

const AGGREGATES: Reader = reader<{ own: string; parameters: string; clauses: string[] }>({
  ...ROUTINE,
  from: `${ROUTINE.from} JOIN pg_aggregate ON aggfnoid = o.oid`,
  select: {
    ...NAMED,
    parameters: "pg_get_function_arguments(o.oid)",
    clauses: clauses(
      ...aggregateState(""),
      ...aggregateState("m"),
      ...functionClauses({ MINVFUNC: "aggminvtransfn", COMBINEFUNC: "aggcombinefn" }),
      ...functionClauses({ SERIALFUNC: "aggserialfn", DESERIALFUNC: "aggdeserialfn" }),
      `'SORTOP = ' || ${operatorNamed("aggsortop")}`,
      when("aggkind = 'h'", "HYPOTHETICAL"),
      "'PARALLEL = ' || CASE proparallel WHEN 's' THEN 'SAFE' WHEN 'r' THEN 'RESTRICTED' END",
    ),
  },
  parts({ name, own, parameters, clauses }) {
    const create = `CREATE AGGREGATE ${own}(${parameters || "*"}) ${block(clauses)}`;
    const part = simple("AGGREGATE", name.replace(/\(\)$/, "(*)"), "routine", create);
    return [{ ...part, name, claims: [`routine ${name}`] }];
  },
});

const EVENT_TRIGGERS: Reader = reader<{ event: string; tags: string | null; handler: string; state: string }>({
  kind: "triggers",
  catalogue: "pg_event_trigger",
  from: "pg_event_trigger o",
  owner: "evtowner",
  select: {
    name: "quote_ident(evtname)",
    event: "evtevent",
    tags: "(SELECT string_agg(quote_literal(tag), ', ') FROM unnest(evttags) AS tag)",
    handler: "evtfoid::regprocedure::text",
    state: "evtenabled",
  },
  parts({ name, event, tags, handler, state }) {
    const create = phrase(
      "CREATE EVENT TRIGGER",
      name,
      "ON",
      event,
      tags && `WHEN TAG IN (${tags})`,
      "EXECUTE FUNCTION",
      handler,
    );
    const settings = firingSetting(state, (verb) => `ALTER EVENT TRIGGER ${name} ${verb}`);
    return [{ ...simple("EVENT TRIGGER", name, "event trigger", create), settings }];
  },
});

export const ROUTINES: Reader[] = [
  FUNCTIONS,
  AGGREGATES,

  EVENT_TRIGGERS,
];
