-- Rows that lead to an unattended signature carry an authenticator. docs/formats.md describes it.
ALTER TABLE users ADD COLUMN authenticator TEXT;
ALTER TABLE keys ADD COLUMN authenticator TEXT;
ALTER TABLE grants ADD COLUMN authenticator TEXT;
ALTER TABLE members ADD COLUMN authenticator TEXT;
ALTER TABLE approver_peaks ADD COLUMN authenticator TEXT;
ALTER TABLE workloads ADD COLUMN authenticator TEXT;
ALTER TABLE workload_tokens ADD COLUMN authenticator TEXT;
ALTER TABLE issuer_keys ADD COLUMN authenticator TEXT;

-- The key that makes those authenticators, wrapped under the master key with this id.
CREATE TABLE row_keys (
    master TEXT PRIMARY KEY,
    wrap   TEXT NOT NULL
);

-- The client CAs whose certificates open the key. It is null until a key admin has chosen.
ALTER TABLE keys ADD COLUMN client_cas TEXT;

-- The name that the user had when a key admin last vouched for them.
ALTER TABLE grants ADD COLUMN granted_as TEXT NOT NULL DEFAULT '';
UPDATE grants SET granted_as = (SELECT name FROM users WHERE id = grants.user_id);

-- Who chose the grant's passphrase, while that is somebody else. The audit log knows the past.
ALTER TABLE grants ADD COLUMN chosen_by TEXT;
CREATE TABLE choices AS SELECT id, time, action, user_name, user_id, key_id, target FROM audit
    WHERE action IN ('create-key', 'grant', 'change-passphrase') AND outcome = 'ok';
CREATE INDEX choices_key ON choices (key_id, id);
UPDATE grants SET chosen_by = (
    SELECT CASE WHEN choices.user_id <> grants.user_id THEN choices.user_name END FROM choices
    WHERE choices.key_id = grants.key_id AND CASE WHEN action = 'change-passphrase'
        THEN choices.user_id = grants.user_id
        ELSE choices.time = grants.created AND target = grants.granted_as END
    ORDER BY choices.id DESC LIMIT 1);
DROP TABLE choices;

-- A name that a key gave up, once for each of its users. `passed` is when another key took it.
CREATE TABLE former_names (
    user_id     TEXT NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    name        TEXT NOT NULL,
    fingerprint TEXT NOT NULL,
    passed      BIGINT,
    PRIMARY KEY (user_id, name, fingerprint)
);
CREATE INDEX former_names_folded ON former_names (lower(name));

-- A server admin with no grant can now ask for approval, so a request rests on a grant only where
-- `grantee` says so. SQLite cannot change a foreign key, and the three tables are made anew.
CREATE TABLE old_approvals AS SELECT * FROM approvals;
CREATE TABLE old_files AS SELECT * FROM approval_files;
CREATE TABLE old_votes AS SELECT * FROM votes;
DROP TABLE votes;
DROP TABLE approval_files;
DROP TABLE approvals;

-- The holder is the id of the user, token or workload that asked, and alone may use it.
CREATE TABLE approvals (
    id            TEXT PRIMARY KEY,
    key_id        TEXT NOT NULL REFERENCES keys (id) ON DELETE CASCADE,
    user_id       TEXT NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    holder        TEXT NOT NULL,
    batch         TEXT NOT NULL,
    credential    TEXT NOT NULL,
    origin        TEXT NOT NULL,
    purpose       TEXT NOT NULL,
    needed        BIGINT NOT NULL,
    files         BIGINT NOT NULL,
    used          BIGINT NOT NULL,
    closed        TEXT,
    closed_by     TEXT,
    created       BIGINT NOT NULL,
    expires       BIGINT NOT NULL,
    serial        BIGINT NOT NULL DEFAULT 0,
    grantee       TEXT,
    authenticator TEXT,
    FOREIGN KEY (key_id, grantee) REFERENCES grants (key_id, user_id) ON DELETE CASCADE
);
CREATE INDEX approvals_holder ON approvals (holder, expires);
CREATE INDEX approvals_key ON approvals (key_id, created);
CREATE INDEX approvals_serial ON approvals (serial, id);

CREATE TABLE approval_files (
    approval_id   TEXT NOT NULL REFERENCES approvals (id) ON DELETE CASCADE,
    place         BIGINT NOT NULL,
    operation     TEXT NOT NULL,
    sha256        TEXT NOT NULL,
    nevra         TEXT,
    vendor        TEXT,
    bytes         BIGINT,
    used          BIGINT,
    authenticator TEXT,
    PRIMARY KEY (approval_id, place)
);
CREATE INDEX approval_files_digest ON approval_files (sha256);

-- `files` is how many the request held when the vote was cast.
CREATE TABLE votes (
    approval_id   TEXT NOT NULL REFERENCES approvals (id) ON DELETE CASCADE,
    key_id        TEXT NOT NULL,
    user_id       TEXT NOT NULL,
    time          BIGINT NOT NULL,
    files         BIGINT NOT NULL,
    authenticator TEXT,
    PRIMARY KEY (approval_id, user_id),
    FOREIGN KEY (key_id, user_id) REFERENCES grants (key_id, user_id) ON DELETE CASCADE
);

INSERT INTO approvals SELECT old_approvals.*, user_id, NULL FROM old_approvals;
INSERT INTO approval_files SELECT old_files.*, NULL FROM old_files;
-- An open request loses the votes of those who have been demoted or disabled since.
INSERT INTO votes SELECT old_votes.*, files, NULL FROM old_votes
    JOIN approvals ON approvals.id = approval_id
    WHERE closed IS NOT NULL OR EXISTS (SELECT 1 FROM members JOIN users ON users.id = members.user_id
        WHERE members.key_id = old_votes.key_id AND members.user_id = old_votes.user_id
        AND approver = 1 AND disabled = 0);
DROP TABLE old_votes;
DROP TABLE old_files;
DROP TABLE old_approvals;
