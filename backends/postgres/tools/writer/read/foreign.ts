import { phrase } from "../sql.js";
import { nameIn, type Reader, reader, roleName, simple } from "./catalogue.js";
import { either, type ForeignOption, foreignOptions, foreignSettings, optionsClause, settingIf } from "./settings.js";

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

export const FOREIGN_DATA: Reader[] = [WRAPPERS, SERVERS, MAPPINGS];
