# To build and start this image, run these commands in the root of the clone:
#   mv "$(npm pack --silent)" examples/app/slinky-migrate.tgz
#   docker build --tag visits examples/app
#   docker run --publish 8080:8080 --env DATABASE_URL visits
FROM node:22-slim
WORKDIR /app

COPY package.json slinky-migrate.tgz ./
# slinky-migrate's only optional dependency is the SQLite driver, which this application does not need.
RUN npm install --omit=optional

COPY server.js yoyo.ini ./
COPY migrations migrations

USER node
EXPOSE 8080
HEALTHCHECK --interval=30s --timeout=10s --start-period=2m CMD ["node_modules/.bin/migrate", "history", "--check"]
CMD ["node", "server.js"]
