CREATE SCHEMA water_data;

CREATE TABLE water_data.pipe (
  id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  street text NOT NULL,
  diameter_mm integer NOT NULL DEFAULT {diameter_mm}
);
