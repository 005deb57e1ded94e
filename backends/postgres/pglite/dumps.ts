import type { Dumps } from "../../../src/engine/toolkit.js";
import { MigrateError, messageOf, reasonOf } from "../../../src/errors.js";
import { split } from "../../../src/text/sql/split.js";
import { runProgram } from "../../programs.js";
import { scratchInstances } from "./instances.js";

const DETACHED = ["--no-owner", "--no-privileges", "--no-subscriptions"];

/**
 * The dumps of PGlite, which refuse nearly everything, since pg_dump and psql cannot connect to it. A scratch database
 * can still be filled from a server's archive.
 */
export const dumps: Dumps = {
  formats: ["plain", "custom"],
  hasSchemas: true,
  rewords: true,
  dump: refuse,
  verify: refuse,
  async restore(location, file, { ignoreErrors }) {
    if (!scratchInstances.has(location.url.database)) refuse();
    const pgRestore = { name: "pg_restore", args: [...DETACHED, "--file=-", file], env: process.env };
    const source = { name: "the dump", text: await runProgram(pgRestore, location) };
    const { signal, emit } = location;
    await location.using(async (backend) => {
      for (const { text, input } of split(source, backend.dialect)) {
        await backend.query(text, { input, signal }).catch((error: unknown) => {
          if (!ignoreErrors || signal?.aborted || reasonOf(error) === "disconnected") throw error;
          emit({ type: "warning", message: messageOf(error) });
        });
      }
    });
  },
};

function refuse(): never {
  throw new MigrateError(
    "UNSUPPORTED",
    "A PGlite database cannot be dumped or restored, since pg_dump and psql need a server to connect to. " +
      "To copy a PGlite database, run: migrate db create NEW_FOLDER --template FOLDER",
  );
}
