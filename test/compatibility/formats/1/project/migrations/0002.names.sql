-- A squash of 2 migrations
-- depends:
-- rewritten: f57368c6d92074d9 -> f157ca4b2095f694
-- squashes: 0001.users -- ace6353b0fb853f4
-- squashes: 0002.names -- f57368c6d92074d9

-- migrate: apply

-- source: 0001.users
-- Add users
CREATE TABLE users (id INT);

-- source: 0002.names
ALTER TABLE users ADD name VARCHAR(20);

-- migrate: rollback

-- source: 0002.names
ALTER TABLE users DROP COLUMN name;

-- source: 0001.users
DROP TABLE users;
