BEGIN TRANSACTION;
CREATE TABLE IF NOT EXISTS "yoyo_lock" (locked INT DEFAULT 1, ctime TIMESTAMP, pid INT NOT NULL, PRIMARY KEY (locked));
CREATE TABLE IF NOT EXISTS "_migrate_lock" (locked INT NOT NULL PRIMARY KEY, token VARCHAR(36) NOT NULL, holder VARCHAR(512) NOT NULL, expires_at BIGINT);
CREATE TABLE IF NOT EXISTS "_yoyo_log" (id VARCHAR(36), migration_hash VARCHAR(64), migration_id VARCHAR(255), operation VARCHAR(10),
    username VARCHAR(255), hostname VARCHAR(255), comment VARCHAR(255), created_at_utc TIMESTAMP, PRIMARY KEY (id));
INSERT INTO _yoyo_log VALUES('2e8ebb5b-6a23-497c-8782-a684c772823d','fafccf060ea338d3ee062368503189df2a4dd2159af164d65b6f53b2e27ef162','0001.users','apply','user','host',NULL,'2026-12-21 02:29:53.127000');
INSERT INTO _yoyo_log VALUES('eec6eb3e-6224-42b9-bf7b-43bea91c5ded','790d8f453455ba0d55cc94d71720f0b1c3ac910296df547d1ea9c6b011505bc4','0002.names','apply','user','host',NULL,'2026-12-21 02:29:53.148000');
INSERT INTO _yoyo_log VALUES('7076fbc7-7816-4702-8920-5f7d8acce123','1d36a1bc8043123e7fd577f418640548753502f018fa63668405095b049bc303','0003.orders','apply','user','host',NULL,'2026-12-21 02:29:53.208000');
INSERT INTO _yoyo_log VALUES('cd77ae7b-0379-41c0-8d7a-031f86c4ee9d','b0451f938a0fefc8ebf4170f8cb539d68058036b6c1433069da8ca871b848709','0004.prices','apply','user','host',NULL,'2026-12-21 02:29:53.230000');
INSERT INTO _yoyo_log VALUES('52e1c3bb-1d69-401b-8787-9c3454e50e80','9a1ee26aaed43b39ef4f239cbb1f160d37ff4946005d3dc275a8040477d36563','colours','apply','user','host',NULL,'2026-12-21 02:29:53.243000');
INSERT INTO _yoyo_log VALUES('6fa1b06b-ddc9-4794-a186-d66805f3c193','bef49195c9ebfb51f2b511b12c75535946609ac474e0cd4131e151b08b94c8ba','0005.marked','mark','user','host',NULL,'2026-12-21 02:29:58.007000');
INSERT INTO _yoyo_log VALUES('e0ca8a66-4c9b-462e-b841-9f30cec9f6b7','9581b6bb694ae4fd17fa28d7dcf93d0f42205a5912f88d4db0a25082707b9c95','0000.late','apply','user','host',NULL,'2026-12-21 02:29:59.720000');
INSERT INTO _yoyo_log VALUES('b93e42e0-942e-4e51-9d72-cf4d075432fa','9a1ee26aaed43b39ef4f239cbb1f160d37ff4946005d3dc275a8040477d36563','colours','apply','user','host','replaces sha256:24c9f4a85fd180856433f82688eb69467b8602d90030c7dd199156e79416b2c0','2026-12-21 02:29:59.728000');
INSERT INTO _yoyo_log VALUES('909092ca-9616-423b-9a27-fbef27227321','9581b6bb694ae4fd17fa28d7dcf93d0f42205a5912f88d4db0a25082707b9c95','0000.late','rollback','user','host',NULL,'2026-12-21 02:30:01.602000');
INSERT INTO _yoyo_log VALUES('379a5edb-88e8-4ac7-8dde-c30b326320e5','9581b6bb694ae4fd17fa28d7dcf93d0f42205a5912f88d4db0a25082707b9c95','0000.late','apply','user','host',NULL,'2026-12-21 02:30:01.609000');
CREATE TABLE IF NOT EXISTS "_yoyo_migration" (migration_hash VARCHAR(64), migration_id VARCHAR(255), applied_at_utc TIMESTAMP, PRIMARY KEY (migration_hash));
INSERT INTO _yoyo_migration VALUES('fafccf060ea338d3ee062368503189df2a4dd2159af164d65b6f53b2e27ef162','0001.users','2026-12-21 02:29:53.127000');
INSERT INTO _yoyo_migration VALUES('790d8f453455ba0d55cc94d71720f0b1c3ac910296df547d1ea9c6b011505bc4','0002.names','2026-12-21 02:29:53.148000');
INSERT INTO _yoyo_migration VALUES('1d36a1bc8043123e7fd577f418640548753502f018fa63668405095b049bc303','0003.orders','2026-12-21 02:29:53.208000');
INSERT INTO _yoyo_migration VALUES('b0451f938a0fefc8ebf4170f8cb539d68058036b6c1433069da8ca871b848709','0004.prices','2026-12-21 02:29:53.230000');
INSERT INTO _yoyo_migration VALUES('bef49195c9ebfb51f2b511b12c75535946609ac474e0cd4131e151b08b94c8ba','0005.marked','2026-12-21 02:29:58.007000');
INSERT INTO _yoyo_migration VALUES('9a1ee26aaed43b39ef4f239cbb1f160d37ff4946005d3dc275a8040477d36563','colours','2026-12-21 02:29:59.728000');
INSERT INTO _yoyo_migration VALUES('9581b6bb694ae4fd17fa28d7dcf93d0f42205a5912f88d4db0a25082707b9c95','0000.late','2026-12-21 02:30:01.609000');
CREATE TABLE IF NOT EXISTS "_yoyo_version" (version INT NOT NULL PRIMARY KEY, installed_at_utc TIMESTAMP);
INSERT INTO _yoyo_version VALUES(2,'2026-12-21 02:29:53.043000');
CREATE TABLE IF NOT EXISTS "_migrate_version" (version INT NOT NULL PRIMARY KEY);
INSERT INTO _migrate_version VALUES(1);
CREATE TABLE IF NOT EXISTS "_migrate_applied" (migration_table VARCHAR(64) NOT NULL, migration_hash VARCHAR(64) NOT NULL, applied_at_utc TIMESTAMP NULL,
    ordinal INT, checksum VARCHAR(160), format VARCHAR(16), PRIMARY KEY (migration_table, migration_hash));
INSERT INTO _migrate_applied VALUES('_yoyo_migration','fafccf060ea338d3ee062368503189df2a4dd2159af164d65b6f53b2e27ef162','2026-12-21 02:29:53.127000',1,'sha256:ace6353b0fb853f4485339c4bb0a2cfa909f2f28be6dbf857387466aa9ece483','sql');
INSERT INTO _migrate_applied VALUES('_yoyo_migration','790d8f453455ba0d55cc94d71720f0b1c3ac910296df547d1ea9c6b011505bc4','2026-12-21 02:29:53.148000',2,'sha256:f57368c6d92074d9eae87626cdaee51ab521c439288d07bd11892810ecc4fb1b','sql');
INSERT INTO _migrate_applied VALUES('_yoyo_migration','1d36a1bc8043123e7fd577f418640548753502f018fa63668405095b049bc303','2026-12-21 02:29:53.208000',3,'sha256:ac295262d04a523ece96129d0b2e5133ad0c5fcedfbcf76c7897ffd80391b567','ts');
INSERT INTO _migrate_applied VALUES('_yoyo_migration','b0451f938a0fefc8ebf4170f8cb539d68058036b6c1433069da8ca871b848709','2026-12-21 02:29:53.230000',4,'sha256:707b014e9d89c06d10047d62f19d6371c7412b205aedc6561852b9174db62f7c','sql');
INSERT INTO _migrate_applied VALUES('_yoyo_migration','bef49195c9ebfb51f2b511b12c75535946609ac474e0cd4131e151b08b94c8ba','2026-12-21 02:29:58.007000',6,'sha256:63dd470e1a218d22f5edeef77414f8cc0f5ad5803a00dc2fda5c89740b5f3361','sql');
INSERT INTO _migrate_applied VALUES('_yoyo_migration','9a1ee26aaed43b39ef4f239cbb1f160d37ff4946005d3dc275a8040477d36563','2026-12-21 02:29:59.728000',5,'sha256:d832cfd6e4ba21b83cb19526ccc3a89d5e84f1ea71b3791940696017a1481805','sql');
INSERT INTO _migrate_applied VALUES('_yoyo_migration','9581b6bb694ae4fd17fa28d7dcf93d0f42205a5912f88d4db0a25082707b9c95','2026-12-21 02:30:01.609000',8,'sha256:6c08bd660f06e32f00106f5f5fd637f87f7a3ca9607a543b0f283486131cb8d2','sql');
CREATE TABLE IF NOT EXISTS "_migrate_progress" (migration_table VARCHAR(64) NOT NULL, migration_hash VARCHAR(64) NOT NULL,
    migration_id VARCHAR(255) NOT NULL, direction VARCHAR(10) NOT NULL, total INT NOT NULL,
    done INT NOT NULL, checksum VARCHAR(160) NOT NULL, doubt_text TEXT, doubt_done INT, doubt_checksum VARCHAR(160),
    session_changed INT NOT NULL, was_applied INT NOT NULL, log_entries INT NOT NULL,
    PRIMARY KEY (migration_table, migration_hash));
INSERT INTO _migrate_progress VALUES('_yoyo_migration','3bc1c0650e22777dc909ebeb2090a1fc95f406014cdacac530694e23a47ab4ee','0006.partial','apply',3,2,'sha256:e55fad3b4e08611a61f44adad51b9b01f792b71cddd11b3b8f693dadbc23831a',NULL,NULL,NULL,0,0,0);
CREATE TABLE IF NOT EXISTS "_migrate_state" (migration_table VARCHAR(64) NOT NULL, name VARCHAR(64) NOT NULL, content TEXT NOT NULL,
    PRIMARY KEY (migration_table, name));
INSERT INTO _migrate_state VALUES('_yoyo_migration','parameters','{"currency":"CHF","discount":5}');
INSERT INTO _migrate_state VALUES('_yoyo_migration','betaTesting','false');
INSERT INTO _migrate_state VALUES('_yoyo_migration','application','"created"');
CREATE TABLE users (id INT, name VARCHAR(20));
CREATE TABLE orders (id INT);
INSERT INTO orders VALUES(1);
CREATE TABLE prices (currency VARCHAR(3), discount INT);
INSERT INTO prices VALUES('CHF',5);
CREATE TABLE colours (name VARCHAR(20));
INSERT INTO colours VALUES('red');
INSERT INTO colours VALUES('green');
CREATE TABLE late (i INT);
CREATE TABLE steps (n INT);
INSERT INTO steps VALUES(1);
CREATE TABLE report(currency TEXT);
INSERT INTO report VALUES('CHF');
COMMIT;
