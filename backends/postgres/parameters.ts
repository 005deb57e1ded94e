/** The parameters that a keyword string and a service may hold, as a URL may. */
export const KEYWORDS: readonly string[] = [
  ...["host", "hostaddr", "port", "user", "password", "dbname", "connect_timeout", "application_name", "options"],
  ...["ssl", "sslmode", "sslrootcert", "sslcert", "sslkey", "sslpassword", "sslcrl", "schema", "search_path"],
  ...["pgbouncer", "target_session_attrs", "channel_binding", "require_auth", "sslnegotiation", "gssencmode"],
  ...["ssl_min_protocol_version", "ssl_max_protocol_version", "fallback_application_name"],
  // These are ignored.
  ...["client_encoding", "keepalives", "keepalives_idle", "keepalives_interval", "keepalives_count"],
  ...["tcp_user_timeout", "load_balance_hosts", "sslcompression", "sslsni"],
];

/** The server's settings that pg and postgres.js send as they log in. */
export const SESSION_SETTINGS: readonly string[] = [
  ...["statement_timeout", "lock_timeout", "idle_in_transaction_session_timeout", "idle_session_timeout"],
  ...["default_transaction_isolation", "default_transaction_read_only", "default_transaction_deferrable"],
  ...["TimeZone", "timezone", "DateStyle", "datestyle", "IntervalStyle", "intervalstyle", "extra_float_digits"],
];

/** These size the application's pool, tune its driver, or are notes to a provider. None of them bears on TLS. */
const IGNORED = [
  // pg and pg-pool. This package reads sslmode as libpq does in any case.
  ...["max", "min", "poolSize", "idleTimeoutMillis", "connectionTimeoutMillis", "maxUses", "maxLifetimeSeconds"],
  ...["allowExitOnIdle", "keepAlive", "keepAliveInitialDelayMillis", "query_timeout", "binary", "pipeline"],
  ...["uselibpqcompat", "enableChannelBinding", "encoding"],
  // postgres.js
  ...["idle_timeout", "max_lifetime", "max_pipeline", "backoff", "keep_alive", "queue_timeout", "cancel_timeout"],
  ...["prepare", "fetch_types", "infer", "scheduler", "debug", "publications", "slot"],
  // Prisma
  ...["connection_limit", "pool_timeout", "socket_timeout", "statement_cache_size", "single_use_connections"],
  ...["max_connection_lifetime", "max_idle_connection_lifetime"],
  // The Go drivers, and so dbmate
  ...["binary_parameters", "disable_prepared_binary_result", "pool_max_conns", "pool_min_conns"],
  // Supabase, and Heroku's URLs for Rails
  ...["supa", "workaround", "pool_mode", "pool", "reconnect"],
];

/** Every parameter that a URL may hold. `socket` is dbmate's, and the two for TLS are Prisma's. */
export const URL_PARAMETERS: readonly string[] = [
  ...KEYWORDS,
  ...["socket", "sslaccept", "sslidentity"],
  ...SESSION_SETTINGS,
  ...IGNORED,
];
