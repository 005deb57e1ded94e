-- Record the last visit. The column has a default, so that the previous release can still insert rows.
-- depends: 0001.visits
ALTER TABLE visits ADD last_at timestamptz NOT NULL DEFAULT now();

-- migrate: rollback
ALTER TABLE visits DROP last_at;
