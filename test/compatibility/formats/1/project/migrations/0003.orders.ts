import { type Db, step } from "slinky-migrate";

export const depends = ["0002.names"];
export const steps = [
  step("CREATE TABLE orders (id INT)", "DROP TABLE orders"),
  step((db: Db) => db.sql`INSERT INTO orders VALUES (${1})`),
];
