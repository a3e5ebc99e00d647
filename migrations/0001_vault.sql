-- SQLite and PostgreSQL both run these files, so they use TEXT and BIGINT only. Times are Unix
-- seconds, flags are 0 or 1, and envelopes are JSON with a version.

CREATE TABLE users (
    id       TEXT PRIMARY KEY,
    name     TEXT NOT NULL UNIQUE,
    password TEXT,
    admin    BIGINT NOT NULL,
    disabled BIGINT NOT NULL,
    created  BIGINT NOT NULL
);
CREATE UNIQUE INDEX users_folded_name ON users (lower(name));

CREATE TABLE keys (
    id                  TEXT PRIMARY KEY,
    name                TEXT NOT NULL,
    fingerprint         TEXT NOT NULL,
    signing_fingerprint TEXT NOT NULL,
    algorithm           TEXT NOT NULL,
    openpgp_user_id     TEXT NOT NULL,
    rpm_support         TEXT NOT NULL,
    public_key          TEXT NOT NULL,
    revocation          TEXT,
    sealed              TEXT NOT NULL,
    created             BIGINT NOT NULL,
    expires             BIGINT,
    disabled            BIGINT NOT NULL,
    exportable          BIGINT NOT NULL,
    deleted             BIGINT
);
CREATE INDEX keys_name ON keys (name);
CREATE UNIQUE INDEX keys_folded_name ON keys (lower(name)) WHERE deleted IS NULL;
CREATE UNIQUE INDEX keys_fingerprint ON keys (fingerprint) WHERE deleted IS NULL;

CREATE TABLE grants (
    key_id    TEXT NOT NULL REFERENCES keys (id) ON DELETE CASCADE,
    user_id   TEXT NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    key_admin BIGINT NOT NULL,
    wrap      TEXT NOT NULL,
    created   BIGINT NOT NULL,
    PRIMARY KEY (key_id, user_id)
);
CREATE INDEX grants_user ON grants (user_id);

CREATE TABLE tokens (
    id         TEXT PRIMARY KEY,
    key_id     TEXT NOT NULL,
    user_id    TEXT NOT NULL,
    name       TEXT NOT NULL,
    operations TEXT NOT NULL,
    wrap       TEXT NOT NULL,
    created    BIGINT NOT NULL,
    expires    BIGINT NOT NULL,
    last_used  BIGINT,
    FOREIGN KEY (key_id, user_id) REFERENCES grants (key_id, user_id) ON DELETE CASCADE
);
CREATE INDEX tokens_grant ON tokens (key_id, user_id);
CREATE INDEX tokens_created ON tokens (created, id);

CREATE TABLE sessions (
    id        TEXT PRIMARY KEY,
    user_id   TEXT NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    verifier  TEXT NOT NULL,
    agent     TEXT NOT NULL,
    source    TEXT,
    created   BIGINT NOT NULL,
    last_seen BIGINT NOT NULL,
    expires   BIGINT NOT NULL
);
CREATE INDEX sessions_user ON sessions (user_id);

CREATE TABLE setup_codes (
    id       TEXT PRIMARY KEY,
    verifier TEXT NOT NULL,
    expires  BIGINT NOT NULL
);

-- A bucket of wrong guesses, and the time in milliseconds at which it will have drained.
CREATE TABLE guess_buckets (
    name    TEXT PRIMARY KEY,
    drained BIGINT NOT NULL
);

-- Pairs of a secret and an address from which it was given rightly.
CREATE TABLE known_sources (
    name      TEXT PRIMARY KEY,
    last_seen BIGINT NOT NULL
);

CREATE TABLE audit (
    id             BIGINT PRIMARY KEY,
    time           BIGINT NOT NULL,
    action         TEXT NOT NULL,
    outcome        TEXT NOT NULL,
    code           TEXT,
    user_name      TEXT,
    user_id        TEXT,
    credential     TEXT NOT NULL,
    source         TEXT,
    request_id     TEXT NOT NULL,
    key_name       TEXT,
    key_id         TEXT,
    fingerprint    TEXT,
    target         TEXT,
    sha256         TEXT,
    content_sha256 TEXT,
    nevra          TEXT,
    package_name   TEXT,
    details        TEXT NOT NULL,
    format         BIGINT NOT NULL,
    hash           TEXT NOT NULL
);
CREATE INDEX audit_time ON audit (time, id);
CREATE INDEX audit_action ON audit (action, id);
CREATE INDEX audit_outcome ON audit (outcome, id);
CREATE INDEX audit_user_name ON audit (user_name, id);
CREATE INDEX audit_user_id ON audit (user_id, id);
CREATE INDEX audit_key_name ON audit (key_name, id);
CREATE INDEX audit_key_id ON audit (key_id, id);
CREATE INDEX audit_sha256 ON audit (sha256, id);
CREATE INDEX audit_content_sha256 ON audit (content_sha256, id);
CREATE INDEX audit_nevra ON audit (nevra, id);
CREATE INDEX audit_package_name ON audit (package_name, id);

-- Kept beside the log, so that totals need no scan of it. A day is Unix seconds / 86400.
CREATE TABLE daily_signatures (
    day        BIGINT NOT NULL,
    key_id     TEXT NOT NULL,
    signatures BIGINT NOT NULL,
    PRIMARY KEY (day, key_id)
);
