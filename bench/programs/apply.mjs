// An app's start-up.
import { apply } from "slinky-migrate";

await apply({ database: process.argv[2], sources: ["migrations"] });
