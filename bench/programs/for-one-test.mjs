// Makes the same call twice, and prints the time of the second, which finds the code loaded and any template built.
import { apply } from "slinky-migrate";
import { freshDatabase } from "slinky-migrate/testing";

const [name, first, second] = process.argv.slice(2);
const call = { apply, freshDatabase }[name];
// SQLite's copies then lie on the same disk as the other databases, and are removed with them.
process.env.TMPDIR = process.cwd();
await call({ database: first, sources: ["migrations"] });
const start = performance.now();
const { url = second } = await call({ database: second, sources: ["migrations"] });
console.log(JSON.stringify({ url, seconds: (performance.now() - start) / 1000 }));
