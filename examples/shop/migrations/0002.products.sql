-- Products, with the rollback in the same file, as pogo has it

-- migrate: apply
CREATE TABLE products (
  id INTEGER PRIMARY KEY,
  title VARCHAR(100) NOT NULL
);

-- migrate: rollback
DROP TABLE products;
