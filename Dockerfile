FROM rust:1.95-bookworm AS build
WORKDIR /src
COPY . .
RUN --mount=type=cache,target=/usr/local/cargo/registry \
    --mount=type=cache,target=/src/target \
    cargo build --release --locked --bin chancery \
    && cp target/release/chancery /chancery

FROM debian:bookworm-slim
# The CAs are for what the server calls: OIDC issuers, webhooks, PostgreSQL and Koji.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends ca-certificates \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --user-group --no-create-home --shell /usr/sbin/nologin chancery \
    && install --directory --owner chancery --group chancery --mode 0700 /data
COPY --from=build /chancery /usr/local/bin/chancery
COPY LICENSE static/htmx.LICENSE /usr/share/doc/chancery/

USER 10001:10001
WORKDIR /data
VOLUME /data
ENV CHANCERY_DATA_DIR=/data
ENV CHANCERY_LISTEN=0.0.0.0:8080
EXPOSE 8080
HEALTHCHECK --interval=10s --timeout=6s --start-period=60s CMD ["chancery", "health"]
ENTRYPOINT ["chancery"]
CMD ["serve"]
