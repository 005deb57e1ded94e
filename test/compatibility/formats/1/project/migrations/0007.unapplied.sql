-- depends: 0004.prices 0006.partial
-- migrate: apply
INSERT INTO prices VALUES ({currency}, 2 * {discount});

-- migrate: rollback
DELETE FROM prices WHERE discount = 2 * {discount};
