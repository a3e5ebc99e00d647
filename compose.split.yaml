# A demo of the three parts on http://localhost:8080. The vault's first start prints the sign-in
# details in its log. docs/split.md explains the set-up; in production each part has its own machine.
x-part: &part
  image: chancery
  depends_on:
    certs:
      condition: service_completed_successfully
  read_only: true
  tmpfs:
    - /tmp
  cap_drop:
    - ALL
  security_opt:
    - no-new-privileges:true
  restart: unless-stopped

services:
  # Makes the CA once, and hands each part its own certificate and no other.
  certs:
    build: .
    image: chancery
    user: root
    network_mode: none
    entrypoint:
      - sh
      - -ec
      - |
        test -d /data/web || chancery bridge-certs /data --host bridge
        for part in bridge vault web; do
          install -o 10001 -m 0600 /data/$$part/*.pem /certs/$$part/
        done
    healthcheck:
      disable: true
    volumes:
      - ca:/data
      - bridge-certs:/certs/bridge
      - vault-certs:/certs/vault
      - web-certs:/certs/web

  bridge:
    <<: *part
    command: bridge --peer-certs /certs --client-listen 0.0.0.0:44334 --vault-listen 0.0.0.0:44333
    healthcheck:
      disable: true
    networks:
      - front
      - back
    volumes:
      - bridge-certs:/certs:ro

  vault:
    <<: *part
    command: vault --peer-certs /certs --bridge bridge:44333 --web-tier chancery-web
    environment:
      CHANCERY_DEMO: "true"
      CHANCERY_PUBLIC_URL: http://localhost:8080
    # It has no port to ask. The web tier's check goes all the way to the database.
    healthcheck:
      disable: true
    stop_grace_period: 30s
    networks:
      - back
    volumes:
      - vault-certs:/certs:ro
      - data:/data

  web:
    <<: *part
    command: serve --peer-certs /certs --bridge bridge:44334
    environment:
      # Safe only because the port is published on the host's loopback.
      CHANCERY_ALLOW_PLAIN_HTTP: "true"
      CHANCERY_PUBLIC_URL: http://localhost:8080
    ports:
      - 127.0.0.1:8080:8080
    networks:
      - front
    volumes:
      - web-certs:/certs:ro
      - uploads:/data

networks:
  front:
  back:
    internal: true

volumes:
  ca:
  bridge-certs:
  vault-certs:
  web-certs:
  data:
  uploads:
