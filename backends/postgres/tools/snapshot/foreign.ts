import { inDatabase, labelled, options, type Reader, words } from "./reader.js";

/** Matches the options of a wrapper, a server or a foreign table whose values are not shown. */
export const SECRET_OPTION = "^[^=]*(pass|pwd|secret|token|key|credential|auth|conn|dsn)[^=]*=";
/** Of a user mapping's options, only the name of the user is shown. */
export const ALL_BUT_USER = "^(?!user(name)?=)";

/** Returns SQL for the options of foreign data, without the values that may be passwords. */
export function shownOptions(list: string, secret: string = SECRET_OPTION): string {
  const shown = `CASE WHEN it ~* '${secret}' THEN split_part(it, '=', 1) || '=***' ELSE it END`;
  return `CASE WHEN ${list} IS NOT NULL THEN ${options("OPTIONS", `ARRAY(SELECT ${shown} FROM unnest(${list}) AS it)`)} END`;
}

/**
 * Returns SQL for the digest of a text. The server makes the digest, so that a password does not even reach this
 * process.
 */
export function digest(text: string): string {
  return `encode(sha256(convert_to(${text}, 'UTF8')), 'hex')`;
}

/** Returns SQL for a digest of all the options, so that a change in a value that `shownOptions` hides is noticed. */
export function hiddenOptions(list: string): string {
  return digest(options("", list));
}

export const FOREIGN_DATA: Reader[] = [
  {
    kind: "foreign-data",
    ...inDatabase("pg_foreign_data_wrapper"),
    name: "format('WRAPPER %I', fdwname)",
    definition: words(
      labelled("HANDLER", "fdwhandler"),
      labelled("VALIDATOR", "fdwvalidator"),
      shownOptions("fdwoptions"),
    ),
    more: `jsonb_build_object('secret', ${hiddenOptions("fdwoptions")})`,
    owner: "fdwowner",
    acl: ["fdwacl", "'F'"],
  },
  {
    kind: "foreign-data",
    catalogue: "pg_foreign_server",
    from: "pg_foreign_server o JOIN pg_foreign_data_wrapper w ON w.oid = srvfdw",
    name: "format('SERVER %I', srvname)",
    definition: words(
      "format('WRAPPER %I', fdwname)",
      "'TYPE ' || quote_literal(srvtype)",
      "'VERSION ' || quote_literal(srvversion)",
      shownOptions("srvoptions"),
    ),
    more: `jsonb_build_object('secret', ${hiddenOptions("srvoptions")})`,
    owner: "srvowner",
    acl: ["srvacl", "'S'"],
  },
  {
    kind: "foreign-data",
    catalogue: "pg_user_mapping",
    // The view has null both for no options and for hidden ones, so `readable` repeats the view's own condition.
    from: `(SELECT m.*, umid AS oid, (SELECT rolsuper FROM pg_roles WHERE rolname = current_user) OR CASE umuser
        WHEN 0 THEN pg_has_role(srvowner, 'USAGE')
        ELSE usename = current_user AND (pg_has_role(srvowner, 'USAGE') OR has_server_privilege(srvid, 'USAGE')) END AS readable
      FROM pg_user_mappings m JOIN pg_foreign_server s ON s.oid = srvid) o`,
    name: "format('USER MAPPING FOR %s SERVER %I', usename, srvname)",
    definition: words(shownOptions("umoptions", ALL_BUT_USER)),
    more: `jsonb_build_object('secret', ${hiddenOptions("umoptions")},
      'unread', CASE WHEN NOT readable THEN 'Only a superuser, or the user that it maps, can read its options.' END)`,
  },
];
