# Two instances on one PostgreSQL: docker compose -f compose.postgres.yaml up
# The first start prints a link that creates the admin. docs/postgresql.md has the rest.

x-instance: &instance
  build: .
  restart: unless-stopped
  depends_on:
    database:
      condition: service_healthy
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  stop_grace_period: 45s

x-settings: &settings
  CHANCERY_DATABASE_URL: postgres://chancery@localhost/chancery?host=/var/run/postgresql
  # The ports are published on the host's loopback only, for a load balancer that does the TLS.
  CHANCERY_ALLOW_PLAIN_HTTP: "true"

services:
  one:
    <<: *instance
    environment:
      <<: *settings
      CHANCERY_PUBLIC_URL: ${CHANCERY_PUBLIC_URL:-http://127.0.0.1:8080}
    ports: ["127.0.0.1:8080:8080"]
    volumes: ["one:/data", "socket:/var/run/postgresql"]

  two:
    <<: *instance
    environment:
      <<: *settings
      CHANCERY_PUBLIC_URL: ${CHANCERY_PUBLIC_URL:-http://127.0.0.1:8081}
    ports: ["127.0.0.1:8081:8080"]
    volumes: ["two:/data", "socket:/var/run/postgresql"]

  # It has no network, so only what mounts its socket can reach it, and there is no password.
  database:
    image: postgres:17
    restart: unless-stopped
    network_mode: none
    environment:
      POSTGRES_USER: chancery
      POSTGRES_HOST_AUTH_METHOD: trust
    volumes: ["database:/var/lib/postgresql/data", "socket:/var/run/postgresql"]
    healthcheck:
      # By address: while it initialises, a temporary server answers on the socket alone.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, chancery]
      interval: 2s
      retries: 30

volumes:
  one:
  two:
  database:
  socket:
