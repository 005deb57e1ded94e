/**
 * The words that ili2pg does not use as names. They are the keywords of SQL:2003, PostgreSQL, SQLite, SQL Server, MySQL
 * and Oracle, since ili2pg's siblings must give the same names on those engines, and also `text` and `objectid`.
 */
export const KEYWORDS: ReadonlySet<string> = new Set(
  `abort abs absolute access accessible account action active ada add admin after against aggregate algorithm all
  allocate alter always analyse analyze and any are array as asc ascii asensitive assertion assignment asymmetric
  at atomic attach attribute attributes audit authorization auto_increment autoextend_size autoincrement avg
  avg_row_length backup before begin bernoulli between bigint bin binary binlog bit blob block bool boolean both
  breadth break browse btree buckets bulk by byte c cache call called cardinality cascade cascaded case cast
  catalog catalog_name ceil ceiling chain change changed channel char char_length character character_length
  character_set_catalog character_set_name character_set_schema characteristics characters charset check checked
  checkpoint checksum cipher class_origin client clob clone close cluster clustered coalesce cobol code code_units
  collate collation collation_catalog collation_name collation_schema collect column column_format column_name
  column_value columns command_function command_function_code comment commit committed compact completion
  component compress compressed compression compute concurrent concurrently condition condition_number conflict
  connect connection connection_name consistent constraint constraint_catalog constraint_name constraint_schema
  constraints constructor constructors contains containstable context continue convert corr corresponding count
  covar_pop covar_samp cpu create cross cube cume_dist current current_catalog current_collation current_date
  current_default_transform_group current_path current_role current_schema current_time current_timestamp
  current_transform_group_for_type current_user cursor cursor_name cycle data database databases datafile date
  datetime datetime_interval_code datetime_interval_precision day day_hour day_microsecond day_minute day_second
  dbcc dcl deallocate dec decimal declare default default_auth defaults deferrable deferred defined definer
  definition degree delay_key_write delayed delete dense_rank deny depth deref derived des_key_file desc describe
  description descriptor detach deterministic diagnostics directory disable discard disconnect disk dispatch
  display distinct distinctrow distributed div do domain double double_precision drop dual dump dumpfile duplicate
  dynamic dynamic_function dynamic_function_code each element else elseif empty enable enclosed encryption end
  ends enforced engine engines enum equals errlvl error errors escape escaped event events every except exception
  exchange exclude excluding exclusive exec execute exists exit exp expansion expire explain export extended
  extent_size external extract fail false fast faults fetch fields file file_block_size fillfactor filter final
  first first_value fixed float float4 float8 floor flush following follows for force foreign format fortran found
  free freetext freetexttable freeze from full fulltext function fusion general generated geomcollection geometry
  geometrycollection get get_format get_master_public_key glob global go goto grant granted grants group
  group_replication grouping groups handler hash having help hierarchy high_priority histogram history hold
  holdlock host hosts hour hour_microsecond hour_minute hour_second identified identity identity_insert
  identitycol if ignore ignore_server_ids ilike immediate implementation import in inactive including increment
  index indexed indexes indicator indicator_type infile initial initial_size initially inner inout input
  insensitive insert insert_method install instance instantiable instead int int1 int2 int3 int4 int8 integer
  intersect intersection interval into invisible invoker io io_after_gtids io_before_gtids io_thread ipc is isnull
  isolation issuer iterate join json json_table key key_block_size key_member key_type keys kill kind lag language
  large last last_value lateral lead leading leave leaves left length less level like limit linear lineno lines
  linestring list ln load local localtime localtimestamp locator lock locked locks logfile logical logs long
  longblob longtext loop low_priority lower map master master_auto_position master_bind master_connect_retry
  master_delay master_heartbeat_period master_host master_log_file master_log_pos master_password master_port
  master_public_key_path master_retry_count master_server_id master_ssl master_ssl_ca master_ssl_capath
  master_ssl_cert master_ssl_cipher master_ssl_crl master_ssl_crlpath master_ssl_key master_ssl_verify_server_cert
  master_tls_version master_user match matched max max_connections_per_hour max_queries_per_hour max_rows max_size
  max_updates_per_hour max_user_connections maxextents maxvalue medium mediumblob mediumint mediumtext member
  memory merge message_length message_octet_length message_text method microsecond middleint migrate min min_rows
  minus minute minute_microsecond minute_second minvalue mlslabel mod mode modifies modify module month more
  multilinestring multipoint multipolygon multiset mumps mutex mysql_errno name names national natural nchar nclob
  ndb ndbcluster nested nested_table_id nesting network_namespace never new next no no_wait no_write_to_binlog
  noaudit nocheck nocompress nodegroup nonclustered none normalize normalized not notnull nowait nth_value ntile
  null nullable nullif nulls number numeric nvarchar object objectid octet_length octets of off offline offset
  offsets oj old on one online only open opendatasource openquery openrowset openxml optimize optimizer_costs
  option optional optionally options or order ordering ordinality organization others out outer outfile output
  over overlaps overlay overriding owner pack_keys packed pad page parameter parameter_mode parameter_name
  parameter_ordinal_position parameter_specific_catalog parameter_specific_name parameter_specific_schema parser
  partial partition partitioning partitions pascal password path pctfree percent percent_rank percentile_cont
  percentile_disc persist persist_only phase pic picture pivot placing plan pli plugin plugin_dir plugins point
  polygon port position power pragma precedes preceding precision prepare preserve prev primary print prior
  privileges proc procedure process processlist profile profiles proxy public purge quarter query quick raise
  raiserror range rank raw read read_only read_write reads readtext real rebuild reconfigure recover recursive
  redo_buffer_size redofile redundant ref reference references referencing regexp regr_avgx regr_avgy regr_count
  regr_intercept regr_r2 regr_slope regr_sxx regr_sxy regr_syy reindex relative relay relay_log_file relay_log_pos
  relay_thread relaylog release reload remote remove rename reorganize repair repeat repeatable replace
  replicate_do_db replicate_do_table replicate_ignore_db replicate_ignore_table replicate_rewrite_db
  replicate_wild_do_table replicate_wild_ignore_table replication require reset resignal resource respect restart
  restore restrict result resume retain return returned_cardinality returned_length returned_octet_length
  returned_sqlstate returning returns reuse reverse revert revoke right rlike role rollback rollup rotate routine
  routine_catalog routine_name routine_schema row row_count row_format row_number rowcount rowguidcol rowid rownum
  rows rtree rule save savepoint scale schedule schema schema_name schemas scope scope_catalog scope_name
  scope_schema scroll search second second_microsecond secondary secondary_engine secondary_load secondary_unload
  section security securityaudit select self semantickeyphrasetable semanticsimilaritydetailstable
  semanticsimilaritytable sensitive separate separator sequence serial serializable server server_name session
  session_user set sets setuser share show shutdown sign signal signed similar simple size skip slave slow
  smallint snapshot socket some soname sounds source space spatial specific specific_name specifictype sql
  sql_after_gtids sql_after_mts_gaps sql_before_gtids sql_big_result sql_buffer_result sql_cache
  sql_calc_found_rows sql_no_cache sql_small_result sql_thread sql_tsi_day sql_tsi_hour sql_tsi_minute
  sql_tsi_month sql_tsi_quarter sql_tsi_second sql_tsi_week sql_tsi_year sqlexception sqlstate sqlstate_type
  sqlwarning sqrt srid ssl stacked start starting starts state statement static statistics stats_auto_recalc
  stats_persistent stats_sample_pages status stddev_pop stddev_samp stop storage stored straight_join string
  structure style subclass_origin subject submultiset subpartition subpartitions substring successful sum super
  suspend swaps switches symmetric synonym sysdate system system_user table table_checksum table_name tables
  tablesample tablespace temp temporary temptable terminated text textsize than then thread_priority ties time
  timestamp timestampadd timestampdiff timezone_hour timezone_minute tinyblob tinyint tinytext to top
  top_level_count trailing tran transaction transaction_active transactions_committed transactions_rolled_back
  transform transforms translate translation treat trigger trigger_catalog trigger_name trigger_schema triggers
  trim true truncate try_convert tsequal type types uescape uid unbounded uncommitted undefined under undo
  undo_buffer_size undofile unicode uninstall union unique unknown unlock unnamed unnest unpivot unsigned until
  update updatetext upgrade upper usage use use_frm user user_defined_type_catalog user_defined_type_code
  user_defined_type_name user_defined_type_schema user_resources using utc_date utc_time utc_timestamp vacuum
  validate validation value values var_pop var_samp varbinary varchar varchar2 varcharacter variables variadic
  varying vcpu verbose view virtual visible wait waitfor warnings week weight_string when whenever where while
  width_bucket window with within without work wrapper write writetext x509 xa xid xml xor year year_month
  zerofill zone`.split(/\s+/),
);
