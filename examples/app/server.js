import { createServer } from "node:http";
import postgres from "postgres";
import { apply } from "slinky-migrate";

// apply() reads yoyo.ini and DATABASE_URL, and waits up to 30 seconds for the database to start.
// If a migration fails, the process ends before it serves any request.
await apply({ wait: "30s", logger: console });

const sql = postgres(process.env.DATABASE_URL);

const server = createServer(async (request, response) => {
  try {
    const [{ count }] = await sql`
      INSERT INTO visits (path) VALUES (${request.url})
      ON CONFLICT (path) DO UPDATE SET count = visits.count + 1, last_at = now()
      RETURNING count`;
    response.end(`Visit ${count}\n`);
  } catch (error) {
    console.error(error);
    response.writeHead(500).end();
  }
});

server.listen(process.env.PORT ?? 8080, process.env.HOST, () =>
  console.log(`Listening on port ${server.address().port}`),
);
process.once("SIGTERM", () => server.close(() => sql.end()));
