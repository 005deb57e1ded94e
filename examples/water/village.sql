INSERT INTO water_data.pipe (street, material) VALUES ('Mill Lane', 'iron'), ('High Street', 'pe');
