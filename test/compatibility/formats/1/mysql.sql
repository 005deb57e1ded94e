CREATE TABLE `_migrate_applied` (
  `migration_table` varchar(64) NOT NULL,
  `migration_hash` varchar(64) NOT NULL,
  `applied_at_utc` timestamp NULL DEFAULT NULL,
  `ordinal` int(11) DEFAULT NULL,
  `checksum` varchar(160) DEFAULT NULL,
  `format` varchar(16) DEFAULT NULL,
  PRIMARY KEY (`migration_table`,`migration_hash`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `_migrate_applied` VALUES
('_yoyo_migration','1d36a1bc8043123e7fd577f418640548753502f018fa63668405095b049bc303','2026-12-21 02:29:55',3,'sha256:ac295262d04a523ece96129d0b2e5133ad0c5fcedfbcf76c7897ffd80391b567','ts'),
('_yoyo_migration','790d8f453455ba0d55cc94d71720f0b1c3ac910296df547d1ea9c6b011505bc4','2026-12-21 02:29:55',2,'sha256:f57368c6d92074d9eae87626cdaee51ab521c439288d07bd11892810ecc4fb1b','sql'),
('_yoyo_migration','9581b6bb694ae4fd17fa28d7dcf93d0f42205a5912f88d4db0a25082707b9c95','2026-12-21 02:30:03',8,'sha256:6c08bd660f06e32f00106f5f5fd637f87f7a3ca9607a543b0f283486131cb8d2','sql'),
('_yoyo_migration','9a1ee26aaed43b39ef4f239cbb1f160d37ff4946005d3dc275a8040477d36563','2026-12-21 02:30:00',5,'sha256:d832cfd6e4ba21b83cb19526ccc3a89d5e84f1ea71b3791940696017a1481805','sql'),
('_yoyo_migration','b0451f938a0fefc8ebf4170f8cb539d68058036b6c1433069da8ca871b848709','2026-12-21 02:29:55',4,'sha256:707b014e9d89c06d10047d62f19d6371c7412b205aedc6561852b9174db62f7c','sql'),
('_yoyo_migration','bef49195c9ebfb51f2b511b12c75535946609ac474e0cd4131e151b08b94c8ba','2026-12-21 02:29:59',6,'sha256:63dd470e1a218d22f5edeef77414f8cc0f5ad5803a00dc2fda5c89740b5f3361','sql'),
('_yoyo_migration','fafccf060ea338d3ee062368503189df2a4dd2159af164d65b6f53b2e27ef162','2026-12-21 02:29:55',1,'sha256:ace6353b0fb853f4485339c4bb0a2cfa909f2f28be6dbf857387466aa9ece483','sql');
CREATE TABLE `_migrate_lock` (
  `locked` int(11) NOT NULL,
  `token` varchar(36) NOT NULL,
  `holder` varchar(512) NOT NULL,
  `expires_at` bigint(20) DEFAULT NULL,
  PRIMARY KEY (`locked`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
CREATE TABLE `_migrate_progress` (
  `migration_table` varchar(64) NOT NULL,
  `migration_hash` varchar(64) NOT NULL,
  `migration_id` varchar(255) NOT NULL,
  `direction` varchar(10) NOT NULL,
  `total` int(11) NOT NULL,
  `done` int(11) NOT NULL,
  `checksum` varchar(160) NOT NULL,
  `doubt_text` text DEFAULT NULL,
  `doubt_done` int(11) DEFAULT NULL,
  `doubt_checksum` varchar(160) DEFAULT NULL,
  `session_changed` int(11) NOT NULL,
  `was_applied` int(11) NOT NULL,
  `log_entries` int(11) NOT NULL,
  PRIMARY KEY (`migration_table`,`migration_hash`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `_migrate_progress` VALUES
('_yoyo_migration','3bc1c0650e22777dc909ebeb2090a1fc95f406014cdacac530694e23a47ab4ee','0006.partial','apply',3,2,'sha256:e55fad3b4e08611a61f44adad51b9b01f792b71cddd11b3b8f693dadbc23831a',NULL,NULL,NULL,0,0,0);
CREATE TABLE `_migrate_state` (
  `migration_table` varchar(64) NOT NULL,
  `name` varchar(64) NOT NULL,
  `content` text NOT NULL,
  PRIMARY KEY (`migration_table`,`name`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `_migrate_state` VALUES
('_yoyo_migration','application','\"created\"'),
('_yoyo_migration','betaTesting','false'),
('_yoyo_migration','parameters','{\"currency\":\"CHF\",\"discount\":5}');
CREATE TABLE `_migrate_version` (
  `version` int(11) NOT NULL,
  PRIMARY KEY (`version`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `_migrate_version` VALUES
(1);
CREATE TABLE `_yoyo_log` (
  `id` varchar(36) NOT NULL,
  `migration_hash` varchar(64) DEFAULT NULL,
  `migration_id` varchar(255) DEFAULT NULL,
  `operation` varchar(10) DEFAULT NULL,
  `username` varchar(255) DEFAULT NULL,
  `hostname` varchar(255) DEFAULT NULL,
  `comment` varchar(255) DEFAULT NULL,
  `created_at_utc` timestamp NULL DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `_yoyo_log` VALUES
('1a63d6c1-fe82-4a52-b693-0d745dd24369','fafccf060ea338d3ee062368503189df2a4dd2159af164d65b6f53b2e27ef162','0001.users','apply','user','host',NULL,'2026-12-21 02:29:55'),
('22f9bb39-c530-404a-bffe-e281d8dc408e','b0451f938a0fefc8ebf4170f8cb539d68058036b6c1433069da8ca871b848709','0004.prices','apply','user','host',NULL,'2026-12-21 02:29:55'),
('3bf25bb4-1539-47fa-a00c-038b1e016adf','1d36a1bc8043123e7fd577f418640548753502f018fa63668405095b049bc303','0003.orders','apply','user','host',NULL,'2026-12-21 02:29:55'),
('4fc3b85e-005f-48ed-9199-0b613f05ad26','9581b6bb694ae4fd17fa28d7dcf93d0f42205a5912f88d4db0a25082707b9c95','0000.late','apply','user','host',NULL,'2026-12-21 02:30:00'),
('8ccd2590-bde9-4855-9361-baa248a06a47','bef49195c9ebfb51f2b511b12c75535946609ac474e0cd4131e151b08b94c8ba','0005.marked','mark','user','host',NULL,'2026-12-21 02:29:59'),
('9329296b-bc2b-4277-a96a-bcd3260a43c9','9581b6bb694ae4fd17fa28d7dcf93d0f42205a5912f88d4db0a25082707b9c95','0000.late','rollback','user','host',NULL,'2026-12-21 02:30:03'),
('c3f19119-2ea3-46a1-b636-732dab64091a','9a1ee26aaed43b39ef4f239cbb1f160d37ff4946005d3dc275a8040477d36563','colours','apply','user','host',NULL,'2026-12-21 02:29:55'),
('cb365170-3e41-47fb-a13b-b4344cbee897','9a1ee26aaed43b39ef4f239cbb1f160d37ff4946005d3dc275a8040477d36563','colours','apply','user','host','replaces sha256:24c9f4a85fd180856433f82688eb69467b8602d90030c7dd199156e79416b2c0','2026-12-21 02:30:00'),
('cdd5e85d-9b73-434f-8e74-a19c74083ab0','790d8f453455ba0d55cc94d71720f0b1c3ac910296df547d1ea9c6b011505bc4','0002.names','apply','user','host',NULL,'2026-12-21 02:29:55'),
('d7ed1a2c-2ded-4e52-90ce-521c57c31359','9581b6bb694ae4fd17fa28d7dcf93d0f42205a5912f88d4db0a25082707b9c95','0000.late','apply','user','host',NULL,'2026-12-21 02:30:03');
CREATE TABLE `_yoyo_migration` (
  `migration_hash` varchar(64) NOT NULL,
  `migration_id` varchar(255) DEFAULT NULL,
  `applied_at_utc` timestamp NULL DEFAULT NULL,
  PRIMARY KEY (`migration_hash`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `_yoyo_migration` VALUES
('1d36a1bc8043123e7fd577f418640548753502f018fa63668405095b049bc303','0003.orders','2026-12-21 02:29:55'),
('790d8f453455ba0d55cc94d71720f0b1c3ac910296df547d1ea9c6b011505bc4','0002.names','2026-12-21 02:29:55'),
('9581b6bb694ae4fd17fa28d7dcf93d0f42205a5912f88d4db0a25082707b9c95','0000.late','2026-12-21 02:30:03'),
('9a1ee26aaed43b39ef4f239cbb1f160d37ff4946005d3dc275a8040477d36563','colours','2026-12-21 02:30:00'),
('b0451f938a0fefc8ebf4170f8cb539d68058036b6c1433069da8ca871b848709','0004.prices','2026-12-21 02:29:55'),
('bef49195c9ebfb51f2b511b12c75535946609ac474e0cd4131e151b08b94c8ba','0005.marked','2026-12-21 02:29:59'),
('fafccf060ea338d3ee062368503189df2a4dd2159af164d65b6f53b2e27ef162','0001.users','2026-12-21 02:29:55');
CREATE TABLE `_yoyo_version` (
  `version` int(11) NOT NULL,
  `installed_at_utc` timestamp NULL DEFAULT NULL,
  PRIMARY KEY (`version`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `_yoyo_version` VALUES
(2,'2026-12-21 02:29:55');
CREATE TABLE `colours` (
  `name` varchar(20) DEFAULT NULL
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `colours` VALUES
('red'),
('green');
CREATE TABLE `late` (
  `i` int(11) DEFAULT NULL
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
CREATE TABLE `orders` (
  `id` int(11) DEFAULT NULL
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `orders` VALUES
(1);
CREATE TABLE `prices` (
  `currency` varchar(3) DEFAULT NULL,
  `discount` int(11) DEFAULT NULL
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `prices` VALUES
('CHF',5);
CREATE TABLE `report` (
  `currency` varchar(3) DEFAULT NULL
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `report` VALUES
('CHF');
CREATE TABLE `steps` (
  `n` int(11) DEFAULT NULL
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `steps` VALUES
(1);
CREATE TABLE `users` (
  `id` int(11) DEFAULT NULL,
  `name` varchar(20) DEFAULT NULL
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
CREATE TABLE `yoyo_lock` (
  `locked` int(11) NOT NULL DEFAULT 1,
  `ctime` timestamp NULL DEFAULT NULL,
  `pid` int(11) NOT NULL,
  PRIMARY KEY (`locked`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
