-- Signed statements of what the audit log's hash was at a row. Their keys are never stored here.
CREATE TABLE audit_checkpoints (
    row_id     BIGINT NOT NULL,
    public_key TEXT NOT NULL,
    version    BIGINT NOT NULL,
    hash       TEXT NOT NULL,
    time       BIGINT NOT NULL,
    signature  TEXT NOT NULL,
    PRIMARY KEY (row_id, public_key)
);
