-- Create users. This migration's rollback is in a file of its own, 0001.users.rollback.sql.
CREATE TABLE users (
  id INTEGER PRIMARY KEY,
  name VARCHAR(100) NOT NULL
);
INSERT INTO users (id, name) VALUES (1, 'First Customer'), (2, 'Second Customer');
