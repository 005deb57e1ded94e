-- Users, with the rollback in a file of its own, as yoyo has it
CREATE TABLE users (
  id INTEGER PRIMARY KEY,
  name VARCHAR(100) NOT NULL
);
INSERT INTO users (id, name) VALUES (1, 'First Customer'), (2, 'Second Customer');
