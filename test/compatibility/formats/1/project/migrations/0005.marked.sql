-- Marked
-- migrate: apply
CREATE TABLE marked (i INT);

-- migrate: rollback
DROP TABLE IF EXISTS marked;
