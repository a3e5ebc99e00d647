-- Rules, approvals, workloads and second factors.

-- What every signature depends on is in the rows that signing reads anyway.
ALTER TABLE keys ADD COLUMN rules TEXT;
ALTER TABLE keys ADD COLUMN frozen BIGINT;
ALTER TABLE keys ADD COLUMN unattended TEXT;
ALTER TABLE tokens ADD COLUMN rules TEXT;

-- The subject is the id of a key, token or workload with an hourly limit. A minute is seconds / 60.
CREATE TABLE counted_signatures (
    subject    TEXT NOT NULL,
    minute     BIGINT NOT NULL,
    signatures BIGINT NOT NULL,
    PRIMARY KEY (subject, minute)
);

-- While a key requires approval: who may ask for it, and who may give it.
CREATE TABLE members (
    key_id   TEXT NOT NULL,
    user_id  TEXT NOT NULL,
    approver BIGINT NOT NULL,
    PRIMARY KEY (key_id, user_id),
    FOREIGN KEY (key_id, user_id) REFERENCES grants (key_id, user_id) ON DELETE CASCADE
);

-- The most approvers that the key has had at once since it began to require approval.
CREATE TABLE approver_peaks (
    key_id    TEXT PRIMARY KEY REFERENCES keys (id) ON DELETE CASCADE,
    approvers BIGINT NOT NULL
);

-- The holder is the id of the user, token or workload that asked, and alone may use it.
CREATE TABLE approvals (
    id         TEXT PRIMARY KEY,
    key_id     TEXT NOT NULL,
    user_id    TEXT NOT NULL,
    holder     TEXT NOT NULL,
    batch      TEXT NOT NULL,
    credential TEXT NOT NULL,
    origin     TEXT NOT NULL,
    purpose    TEXT NOT NULL,
    needed     BIGINT NOT NULL,
    files      BIGINT NOT NULL,
    used       BIGINT NOT NULL,
    closed     TEXT,
    closed_by  TEXT,
    created    BIGINT NOT NULL,
    expires    BIGINT NOT NULL,
    FOREIGN KEY (key_id, user_id) REFERENCES grants (key_id, user_id) ON DELETE CASCADE
);
CREATE INDEX approvals_holder ON approvals (holder, expires);
CREATE INDEX approvals_key ON approvals (key_id, created);
CREATE INDEX approvals_created ON approvals (created, id);

CREATE TABLE approval_files (
    approval_id TEXT NOT NULL REFERENCES approvals (id) ON DELETE CASCADE,
    place       BIGINT NOT NULL,
    operation   TEXT NOT NULL,
    sha256      TEXT NOT NULL,
    nevra       TEXT,
    vendor      TEXT,
    bytes       BIGINT,
    used        BIGINT,
    PRIMARY KEY (approval_id, place)
);
CREATE INDEX approval_files_digest ON approval_files (sha256);

CREATE TABLE votes (
    approval_id TEXT NOT NULL REFERENCES approvals (id) ON DELETE CASCADE,
    key_id      TEXT NOT NULL,
    user_id     TEXT NOT NULL,
    time        BIGINT NOT NULL,
    PRIMARY KEY (approval_id, user_id),
    FOREIGN KEY (key_id, user_id) REFERENCES grants (key_id, user_id) ON DELETE CASCADE
);

CREATE TABLE webhooks (
    key_id     TEXT PRIMARY KEY REFERENCES keys (id) ON DELETE CASCADE,
    url        TEXT NOT NULL,
    host       TEXT NOT NULL,
    portal_url TEXT NOT NULL,
    secret     TEXT NOT NULL,
    created    BIGINT NOT NULL,
    last_tried BIGINT,
    last_fault TEXT
);

CREATE TABLE workloads (
    id        TEXT PRIMARY KEY,
    key_id    TEXT NOT NULL,
    user_id   TEXT NOT NULL,
    name      TEXT NOT NULL,
    provider  TEXT NOT NULL,
    issuer    TEXT NOT NULL,
    jwks_url  TEXT,
    audience  TEXT NOT NULL,
    claims    TEXT NOT NULL,
    minutes   BIGINT NOT NULL,
    rules     TEXT,
    created   BIGINT NOT NULL,
    last_used BIGINT,
    FOREIGN KEY (key_id, user_id) REFERENCES grants (key_id, user_id) ON DELETE CASCADE
);
CREATE INDEX workloads_key ON workloads (key_id, created);

CREATE TABLE workload_tokens (
    id          TEXT PRIMARY KEY,
    workload_id TEXT NOT NULL REFERENCES workloads (id) ON DELETE CASCADE,
    verifier    TEXT NOT NULL,
    origin      TEXT NOT NULL,
    expires     BIGINT NOT NULL
);

CREATE TABLE used_id_tokens (
    digest  TEXT PRIMARY KEY,
    expires BIGINT NOT NULL
);

-- Issuers' public keys, kept so that a restart during an issuer's outage stops no job.
CREATE TABLE issuer_keys (
    source  TEXT PRIMARY KEY,
    jwks    TEXT NOT NULL,
    fetched BIGINT NOT NULL
);

CREATE TABLE second_factors (
    user_id    TEXT PRIMARY KEY REFERENCES users (id) ON DELETE CASCADE,
    seed       TEXT NOT NULL,
    verifier   TEXT NOT NULL,
    confirmed  BIGINT,
    last_step  BIGINT NOT NULL,
    failures   BIGINT NOT NULL,
    not_before BIGINT NOT NULL
);

CREATE TABLE recovery_codes (
    id      TEXT PRIMARY KEY,
    user_id TEXT NOT NULL REFERENCES second_factors (user_id) ON DELETE CASCADE,
    seed    TEXT NOT NULL
);
CREATE INDEX recovery_codes_user ON recovery_codes (user_id);

-- A row with no user requires a second factor of everyone.
CREATE TABLE second_factor_demands (
    user_id TEXT UNIQUE REFERENCES users (id) ON DELETE CASCADE
);

CREATE TABLE personal_tokens (
    id        TEXT PRIMARY KEY,
    user_id   TEXT NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    name      TEXT NOT NULL,
    verifier  TEXT NOT NULL,
    created   BIGINT NOT NULL,
    expires   BIGINT NOT NULL,
    last_used BIGINT
);
CREATE INDEX personal_tokens_user ON personal_tokens (user_id);
