-- An invite lets one user set their password or, where it names a key, their passphrase for it.
-- One for a key holds a wrap of the key's secret, and goes with the inviter's grant.
CREATE TABLE invites (
    id         TEXT PRIMARY KEY,
    user_id    TEXT NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    inviter_id TEXT NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    key_id     TEXT,
    key_admin  BIGINT NOT NULL,
    verifier   TEXT NOT NULL,
    wrap       TEXT,
    created    BIGINT NOT NULL,
    expires    BIGINT NOT NULL,
    FOREIGN KEY (key_id, inviter_id) REFERENCES grants (key_id, user_id) ON DELETE CASCADE
);
CREATE INDEX invites_user ON invites (user_id);
CREATE INDEX invites_grant ON invites (key_id, inviter_id);

-- The rest keeps the portal's pages as quick on a large installation as on a small one.

-- daily_signatures, summed over all keys.
CREATE TABLE daily_totals (
    day        BIGINT PRIMARY KEY,
    signatures BIGINT NOT NULL
);
CREATE INDEX daily_signatures_key ON daily_signatures (key_id, day);
CREATE INDEX keys_expires ON keys (expires);
CREATE INDEX tokens_expires ON tokens (expires);

-- Each audit row whose day differs from the day of the row before. It turns a range of times into
-- a range of ids, also after the clock has jumped.
CREATE TABLE audit_days (
    first_id BIGINT PRIMARY KEY,
    day      BIGINT NOT NULL
);

-- Refusals are rare among a busy key's or user's rows. Signatures pay nothing for these.
CREATE INDEX audit_key_id_faults ON audit (key_id, outcome, id) WHERE outcome <> 'ok';
CREATE INDEX audit_key_name_faults ON audit (key_name, outcome, id) WHERE outcome <> 'ok';
CREATE INDEX audit_user_id_faults ON audit (user_id, outcome, id) WHERE outcome <> 'ok';
CREATE INDEX audit_user_name_faults ON audit (user_name, outcome, id) WHERE outcome <> 'ok';
