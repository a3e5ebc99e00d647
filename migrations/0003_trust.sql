-- Trusted certificates.

-- One row. The generation goes up with every change that could alter a verdict, so that one
-- look tells each instance whether its parsed copy of these tables still holds.
CREATE TABLE trust_state (
    generation BIGINT NOT NULL,
    revocation TEXT
);
INSERT INTO trust_state (generation) VALUES (0);

CREATE TABLE certificates (
    id          TEXT PRIMARY KEY,
    purpose     TEXT NOT NULL,
    fingerprint TEXT NOT NULL,
    pem         TEXT NOT NULL,
    -- The CA of an author or a server, if it was supplied: it is not trusted, but checks CRLs.
    issuer_pem  TEXT,
    users       TEXT NOT NULL,
    match_by    TEXT NOT NULL,
    proxies     BIGINT NOT NULL,
    address     TEXT,
    revoked     BIGINT,
    added       BIGINT NOT NULL,
    added_by    TEXT NOT NULL,
    UNIQUE (purpose, fingerprint)
);

CREATE TABLE crls (
    id          TEXT PRIMARY KEY,
    fingerprint TEXT NOT NULL UNIQUE,
    pem         TEXT NOT NULL,
    added       BIGINT NOT NULL,
    added_by    TEXT NOT NULL
);

-- Revocations met, and downloaded OCSP answers and CRLs.
CREATE TABLE revocation_records (
    name    TEXT PRIMARY KEY,
    record  TEXT NOT NULL,
    expires BIGINT
);

-- Servers that the vault called and could not trust.
CREATE TABLE pending_servers (
    id            TEXT PRIMARY KEY,
    address       TEXT NOT NULL UNIQUE,
    wanted_for    TEXT NOT NULL,
    pem           TEXT NOT NULL,
    problems      TEXT NOT NULL,
    last_seen     BIGINT NOT NULL,
    trusted_until BIGINT
);

-- The chain that a session began with, if it began with one.
ALTER TABLE sessions ADD COLUMN certificate TEXT;
