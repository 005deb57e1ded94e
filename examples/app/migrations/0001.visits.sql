-- Count the visits to each path
CREATE TABLE visits (
  path text PRIMARY KEY,
  count integer NOT NULL DEFAULT 1
);

-- migrate: rollback
DROP TABLE visits;
