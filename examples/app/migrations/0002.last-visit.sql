-- With a default, so that the release before this one can still insert
-- depends: 0001.visits
ALTER TABLE visits ADD last_at timestamptz NOT NULL DEFAULT now();

-- migrate: rollback
ALTER TABLE visits DROP last_at;
