# A demo on http://localhost:8080. Its first start prints the sign-in details in its log.
# docs/container.md says what to change for production.
services:
  chancery:
    build: .
    image: chancery
    environment:
      CHANCERY_DEMO: "true"
      # Safe only because the port is published on the host's loopback.
      CHANCERY_ALLOW_PLAIN_HTTP: "true"
      CHANCERY_PUBLIC_URL: http://localhost:8080
    ports:
      - 127.0.0.1:8080:8080
    volumes:
      - data:/data
    read_only: true
    tmpfs:
      - /tmp
    cap_drop:
      - ALL
    security_opt:
      - no-new-privileges:true
    restart: unless-stopped

volumes:
  data:
