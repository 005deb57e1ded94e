CREATE SCHEMA water_app;

CREATE VIEW water_app.pipe AS
SELECT p.id, p.street, p.diameter_mm, CASE {language} WHEN 'de' THEN m.de ELSE m.en END AS material
FROM water_data.pipe p
LEFT JOIN water_data.material m ON m.code = p.material;
