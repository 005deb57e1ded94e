-- Create products. This migration's rollback is the second section of this file.

-- migrate: apply
CREATE TABLE products (
  id INTEGER PRIMARY KEY,
  title VARCHAR(100) NOT NULL
);

-- migrate: rollback
DROP TABLE products;
