-- Times are whole seconds, so they cannot say which of two rows came first. A serial number can.
-- The counter starts above any time, and the rows from before it keep the order of their times.
CREATE TABLE serial_counter (
    latest BIGINT NOT NULL
);
INSERT INTO serial_counter VALUES (100000000000);

ALTER TABLE users ADD COLUMN serial BIGINT NOT NULL DEFAULT 0;
ALTER TABLE sessions ADD COLUMN serial BIGINT NOT NULL DEFAULT 0;
ALTER TABLE personal_tokens ADD COLUMN serial BIGINT NOT NULL DEFAULT 0;
ALTER TABLE tokens ADD COLUMN serial BIGINT NOT NULL DEFAULT 0;
ALTER TABLE workloads ADD COLUMN serial BIGINT NOT NULL DEFAULT 0;
ALTER TABLE approvals ADD COLUMN serial BIGINT NOT NULL DEFAULT 0;

UPDATE users SET serial = created;
UPDATE sessions SET serial = created;
UPDATE personal_tokens SET serial = created;
UPDATE tokens SET serial = created;
UPDATE workloads SET serial = created;
UPDATE approvals SET serial = created;

DROP INDEX tokens_created;
DROP INDEX approvals_created;
CREATE INDEX tokens_serial ON tokens (serial, id);
CREATE INDEX approvals_serial ON approvals (serial, id);
