-- What the portal keeps in front of a Sigul server. There, the rows of users, keys and grants only
-- mirror what Sigul has said, and hold nothing that opens a key.

-- One row, once the database is such a mirror.
CREATE TABLE sigul_mirror (
    since BIGINT NOT NULL
);

-- When Sigul was last asked for the details of a user, key or grant.
CREATE TABLE sigul_readings (
    subject TEXT PRIMARY KEY,
    time    BIGINT NOT NULL
);

-- A session's password, or with key_id its passphrase. One begun by certificate holds neither.
CREATE TABLE sigul_sessions (
    session_id TEXT PRIMARY KEY REFERENCES sessions (id) ON DELETE CASCADE,
    user_id    TEXT NOT NULL,
    key_id     TEXT,
    sealed     TEXT,
    FOREIGN KEY (key_id, user_id) REFERENCES grants (key_id, user_id) ON DELETE CASCADE
);

-- A token's passphrase, sealed under the secret in the token's own wrap.
CREATE TABLE sigul_tokens (
    token_id TEXT PRIMARY KEY REFERENCES tokens (id) ON DELETE CASCADE,
    sealed   TEXT NOT NULL
);
