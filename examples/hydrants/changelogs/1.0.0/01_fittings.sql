CREATE EXTENSION IF NOT EXISTS postgis SCHEMA public;
CREATE SCHEMA hydrants_data;

CREATE TABLE hydrants_data.fitting (
  id serial PRIMARY KEY,
  label text,
  geom geometry(PointZ, {SRID}) NOT NULL
);
CREATE INDEX ON hydrants_data.fitting USING gist (geom);

CREATE TABLE hydrants_data.hydrant (
  id integer PRIMARY KEY REFERENCES hydrants_data.fitting,
  litres_per_minute integer
);

CREATE TABLE hydrants_data.valve (
  id integer PRIMARY KEY REFERENCES hydrants_data.fitting,
  is_open boolean
);
