CREATE TABLE public._migrate_applied (
    migration_table character varying(64) NOT NULL,
    migration_hash character varying(64) NOT NULL,
    applied_at_utc timestamp without time zone,
    ordinal integer,
    checksum character varying(160),
    format character varying(16)
);
CREATE TABLE public._migrate_lock (
    locked integer NOT NULL,
    token character varying(36) NOT NULL,
    holder character varying(512) NOT NULL,
    expires_at bigint
);
CREATE TABLE public._migrate_progress (
    migration_table character varying(64) NOT NULL,
    migration_hash character varying(64) NOT NULL,
    migration_id character varying(255) NOT NULL,
    direction character varying(10) NOT NULL,
    total integer NOT NULL,
    done integer NOT NULL,
    checksum character varying(160) NOT NULL,
    doubt_text text,
    doubt_done integer,
    doubt_checksum character varying(160),
    session_changed integer NOT NULL,
    was_applied integer NOT NULL,
    log_entries integer NOT NULL
);
CREATE TABLE public._migrate_state (
    migration_table character varying(64) NOT NULL,
    name character varying(64) NOT NULL,
    content text NOT NULL
);
CREATE TABLE public._migrate_version (
    version integer NOT NULL
);
CREATE TABLE public._yoyo_log (
    id character varying(36) NOT NULL,
    migration_hash character varying(64),
    migration_id character varying(255),
    operation character varying(10),
    username character varying(255),
    hostname character varying(255),
    comment character varying(255),
    created_at_utc timestamp without time zone
);
CREATE TABLE public._yoyo_migration (
    migration_hash character varying(64) NOT NULL,
    migration_id character varying(255),
    applied_at_utc timestamp without time zone
);
CREATE TABLE public._yoyo_version (
    version integer NOT NULL,
    installed_at_utc timestamp without time zone
);
CREATE TABLE public.colours (
    name character varying(20)
);
CREATE TABLE public.late (
    i integer
);
CREATE TABLE public.orders (
    id integer
);
CREATE TABLE public.prices (
    currency character varying(3),
    discount integer
);
CREATE TABLE public.report (
    currency character varying(3)
);
CREATE TABLE public.steps (
    n integer
);
CREATE TABLE public.users (
    id integer,
    name character varying(20)
);
CREATE TABLE public.yoyo_lock (
    locked integer DEFAULT 1 NOT NULL,
    ctime timestamp without time zone,
    pid integer NOT NULL
);
INSERT INTO public._migrate_applied VALUES ('_yoyo_migration', 'fafccf060ea338d3ee062368503189df2a4dd2159af164d65b6f53b2e27ef162', '2026-12-21 02:29:54.56', 1, 'sha256:ace6353b0fb853f4485339c4bb0a2cfa909f2f28be6dbf857387466aa9ece483', 'sql');
INSERT INTO public._migrate_applied VALUES ('_yoyo_migration', '790d8f453455ba0d55cc94d71720f0b1c3ac910296df547d1ea9c6b011505bc4', '2026-12-21 02:29:54.566', 2, 'sha256:f57368c6d92074d9eae87626cdaee51ab521c439288d07bd11892810ecc4fb1b', 'sql');
INSERT INTO public._migrate_applied VALUES ('_yoyo_migration', '1d36a1bc8043123e7fd577f418640548753502f018fa63668405095b049bc303', '2026-12-21 02:29:54.581', 3, 'sha256:ac295262d04a523ece96129d0b2e5133ad0c5fcedfbcf76c7897ffd80391b567', 'ts');
INSERT INTO public._migrate_applied VALUES ('_yoyo_migration', 'b0451f938a0fefc8ebf4170f8cb539d68058036b6c1433069da8ca871b848709', '2026-12-21 02:29:54.587', 4, 'sha256:707b014e9d89c06d10047d62f19d6371c7412b205aedc6561852b9174db62f7c', 'sql');
INSERT INTO public._migrate_applied VALUES ('_yoyo_migration', 'bef49195c9ebfb51f2b511b12c75535946609ac474e0cd4131e151b08b94c8ba', '2026-12-21 02:29:58.677', 6, 'sha256:63dd470e1a218d22f5edeef77414f8cc0f5ad5803a00dc2fda5c89740b5f3361', 'sql');
INSERT INTO public._migrate_applied VALUES ('_yoyo_migration', '9a1ee26aaed43b39ef4f239cbb1f160d37ff4946005d3dc275a8040477d36563', '2026-12-21 02:30:00.223', 5, 'sha256:d832cfd6e4ba21b83cb19526ccc3a89d5e84f1ea71b3791940696017a1481805', 'sql');
INSERT INTO public._migrate_applied VALUES ('_yoyo_migration', '9581b6bb694ae4fd17fa28d7dcf93d0f42205a5912f88d4db0a25082707b9c95', '2026-12-21 02:30:02.502', 8, 'sha256:6c08bd660f06e32f00106f5f5fd637f87f7a3ca9607a543b0f283486131cb8d2', 'sql');
INSERT INTO public._migrate_progress VALUES ('_yoyo_migration', '3bc1c0650e22777dc909ebeb2090a1fc95f406014cdacac530694e23a47ab4ee', '0006.partial', 'apply', 3, 2, 'sha256:e55fad3b4e08611a61f44adad51b9b01f792b71cddd11b3b8f693dadbc23831a', NULL, NULL, NULL, 0, 0, 0);
INSERT INTO public._migrate_state VALUES ('_yoyo_migration', 'parameters', '{"currency":"CHF","discount":5}');
INSERT INTO public._migrate_state VALUES ('_yoyo_migration', 'betaTesting', 'false');
INSERT INTO public._migrate_state VALUES ('_yoyo_migration', 'application', '"created"');
INSERT INTO public._migrate_version VALUES (1);
INSERT INTO public._yoyo_log VALUES ('823660c5-892a-4e36-a185-e502f23f43d4', 'fafccf060ea338d3ee062368503189df2a4dd2159af164d65b6f53b2e27ef162', '0001.users', 'apply', 'user', 'host', NULL, '2026-12-21 02:29:54.56');
INSERT INTO public._yoyo_log VALUES ('f7635ea1-afa9-41fd-9048-80d92d966640', '790d8f453455ba0d55cc94d71720f0b1c3ac910296df547d1ea9c6b011505bc4', '0002.names', 'apply', 'user', 'host', NULL, '2026-12-21 02:29:54.566');
INSERT INTO public._yoyo_log VALUES ('cb1325a2-213d-4f28-9447-8c259a3b43bd', '1d36a1bc8043123e7fd577f418640548753502f018fa63668405095b049bc303', '0003.orders', 'apply', 'user', 'host', NULL, '2026-12-21 02:29:54.581');
INSERT INTO public._yoyo_log VALUES ('50fd7a0e-e3fc-4830-9930-f36c8356bb94', 'b0451f938a0fefc8ebf4170f8cb539d68058036b6c1433069da8ca871b848709', '0004.prices', 'apply', 'user', 'host', NULL, '2026-12-21 02:29:54.587');
INSERT INTO public._yoyo_log VALUES ('5b76fbc0-9970-437c-8fe8-864ff436a736', '9a1ee26aaed43b39ef4f239cbb1f160d37ff4946005d3dc275a8040477d36563', 'colours', 'apply', 'user', 'host', NULL, '2026-12-21 02:29:54.598');
INSERT INTO public._yoyo_log VALUES ('463896bd-27b0-4e81-9e9d-ef68a210545b', 'bef49195c9ebfb51f2b511b12c75535946609ac474e0cd4131e151b08b94c8ba', '0005.marked', 'mark', 'user', 'host', NULL, '2026-12-21 02:29:58.677');
INSERT INTO public._yoyo_log VALUES ('9e6cfa71-2a1b-4bce-a526-df7aaeb6a4ca', '9581b6bb694ae4fd17fa28d7dcf93d0f42205a5912f88d4db0a25082707b9c95', '0000.late', 'apply', 'user', 'host', NULL, '2026-12-21 02:30:00.217');
INSERT INTO public._yoyo_log VALUES ('fd0fbf5f-c687-497d-9141-ee492402ccb2', '9a1ee26aaed43b39ef4f239cbb1f160d37ff4946005d3dc275a8040477d36563', 'colours', 'apply', 'user', 'host', 'replaces sha256:24c9f4a85fd180856433f82688eb69467b8602d90030c7dd199156e79416b2c0', '2026-12-21 02:30:00.223');
INSERT INTO public._yoyo_log VALUES ('d466dc70-9cdd-49a5-a1b0-de553d6d8a0c', '9581b6bb694ae4fd17fa28d7dcf93d0f42205a5912f88d4db0a25082707b9c95', '0000.late', 'rollback', 'user', 'host', NULL, '2026-12-21 02:30:02.489');
INSERT INTO public._yoyo_log VALUES ('a94e6544-ef1a-4a8a-a4b1-c8e0d803bd56', '9581b6bb694ae4fd17fa28d7dcf93d0f42205a5912f88d4db0a25082707b9c95', '0000.late', 'apply', 'user', 'host', NULL, '2026-12-21 02:30:02.502');
INSERT INTO public._yoyo_migration VALUES ('fafccf060ea338d3ee062368503189df2a4dd2159af164d65b6f53b2e27ef162', '0001.users', '2026-12-21 02:29:54.56');
INSERT INTO public._yoyo_migration VALUES ('790d8f453455ba0d55cc94d71720f0b1c3ac910296df547d1ea9c6b011505bc4', '0002.names', '2026-12-21 02:29:54.566');
INSERT INTO public._yoyo_migration VALUES ('1d36a1bc8043123e7fd577f418640548753502f018fa63668405095b049bc303', '0003.orders', '2026-12-21 02:29:54.581');
INSERT INTO public._yoyo_migration VALUES ('b0451f938a0fefc8ebf4170f8cb539d68058036b6c1433069da8ca871b848709', '0004.prices', '2026-12-21 02:29:54.587');
INSERT INTO public._yoyo_migration VALUES ('bef49195c9ebfb51f2b511b12c75535946609ac474e0cd4131e151b08b94c8ba', '0005.marked', '2026-12-21 02:29:58.677');
INSERT INTO public._yoyo_migration VALUES ('9a1ee26aaed43b39ef4f239cbb1f160d37ff4946005d3dc275a8040477d36563', 'colours', '2026-12-21 02:30:00.223');
INSERT INTO public._yoyo_migration VALUES ('9581b6bb694ae4fd17fa28d7dcf93d0f42205a5912f88d4db0a25082707b9c95', '0000.late', '2026-12-21 02:30:02.502');
INSERT INTO public._yoyo_version VALUES (2, '2026-12-21 02:29:54.53');
INSERT INTO public.colours VALUES ('red');
INSERT INTO public.colours VALUES ('green');
INSERT INTO public.orders VALUES (1);
INSERT INTO public.prices VALUES ('CHF', 5);
INSERT INTO public.report VALUES ('CHF');
INSERT INTO public.steps VALUES (1);
ALTER TABLE ONLY public._migrate_applied
    ADD CONSTRAINT _migrate_applied_pkey PRIMARY KEY (migration_table, migration_hash);
ALTER TABLE ONLY public._migrate_lock
    ADD CONSTRAINT _migrate_lock_pkey PRIMARY KEY (locked);
ALTER TABLE ONLY public._migrate_progress
    ADD CONSTRAINT _migrate_progress_pkey PRIMARY KEY (migration_table, migration_hash);
ALTER TABLE ONLY public._migrate_state
    ADD CONSTRAINT _migrate_state_pkey PRIMARY KEY (migration_table, name);
ALTER TABLE ONLY public._migrate_version
    ADD CONSTRAINT _migrate_version_pkey PRIMARY KEY (version);
ALTER TABLE ONLY public._yoyo_log
    ADD CONSTRAINT _yoyo_log_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public._yoyo_migration
    ADD CONSTRAINT _yoyo_migration_pkey PRIMARY KEY (migration_hash);
ALTER TABLE ONLY public._yoyo_version
    ADD CONSTRAINT _yoyo_version_pkey PRIMARY KEY (version);
ALTER TABLE ONLY public.yoyo_lock
    ADD CONSTRAINT yoyo_lock_pkey PRIMARY KEY (locked);
