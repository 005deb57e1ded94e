INSERT INTO hydrants_data.fitting (label, geom)
VALUES ('Station', ST_Transform('SRID=21781;POINT Z(600000 200000 540)'::geometry, {SRID}));
INSERT INTO hydrants_data.hydrant SELECT id, 1200 FROM hydrants_data.fitting;
