# In the root of the clone:
#   mv "$(npm pack --silent)" examples/app/slinky-migrate.tgz
#   docker build --tag visits examples/app
#   docker run --publish 8080:8080 --env DATABASE_URL visits
FROM node:22-slim
WORKDIR /app

COPY package.json slinky-migrate.tgz ./
# The optional dependency is the driver of SQLite.
RUN npm install --omit=optional

COPY server.js yoyo.ini ./
COPY migrations migrations

USER node
EXPOSE 8080
HEALTHCHECK --interval=30s --timeout=10s --start-period=2m CMD ["node_modules/.bin/migrate", "history", "--check"]
CMD ["node", "server.js"]
