CREATE TABLE water_data.material (code text PRIMARY KEY, en text NOT NULL, de text NOT NULL);
INSERT INTO water_data.material VALUES ('iron', 'cast iron', 'Gusseisen'), ('pe', 'polyethylene', 'Polyethylen');

ALTER TABLE water_data.pipe ADD material text REFERENCES water_data.material;
