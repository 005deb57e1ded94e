-- Stops at its last statement, until there is a table named gate
-- transactional: false
-- migrate: apply
CREATE TABLE steps (n INT);
INSERT INTO steps VALUES (1);
INSERT INTO steps SELECT 2 + count(*) FROM gate;

-- migrate: rollback
DROP TABLE steps;
