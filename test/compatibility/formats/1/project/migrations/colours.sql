-- repeatable: true
-- migrate: apply
CREATE TABLE IF NOT EXISTS colours (name VARCHAR(20));
INSERT INTO colours VALUES ('green');

-- migrate: rollback
DROP TABLE colours;
