-- Arrives from a branch, and is edited after it was applied
-- migrate: apply
CREATE TABLE late (i INT);

-- migrate: rollback
DROP TABLE late;
