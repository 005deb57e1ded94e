// Create orders. Each step pairs a statement with its rollback, and the steps are rolled back in reverse order.
import { step } from "slinky-migrate";

export const depends = ["0001.users", "0002.products"];

export const steps = [
  step(
    `CREATE TABLE orders (
      id INTEGER PRIMARY KEY,
      user_id INTEGER NOT NULL REFERENCES users (id),
      product_id INTEGER NOT NULL REFERENCES products (id)
    )`,
    "DROP TABLE orders",
  ),
  step("ALTER TABLE users ADD slug VARCHAR(100)", "ALTER TABLE users DROP COLUMN slug"),
];
