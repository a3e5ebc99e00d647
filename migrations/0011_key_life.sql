-- For a key in an HSM: the HSM's name in the settings, the key's label there, and a digest of its
-- public numbers, by which no second row can adopt it.
ALTER TABLE keys ADD COLUMN hsm TEXT;
ALTER TABLE keys ADD COLUMN hsm_key TEXT;
ALTER TABLE keys ADD COLUMN hsm_key_digest TEXT;

-- The generation counts the changes of an HSM's PIN. A refusal stops each key whose PIN is as old.
ALTER TABLE keys ADD COLUMN hsm_pin_generation BIGINT;
ALTER TABLE keys ADD COLUMN hsm_pin_refused BIGINT;

-- For a successor: the id of the first key in its line, its own place in that line, and the
-- members of the key before it who have yet to accept their invites.
ALTER TABLE keys ADD COLUMN line TEXT;
ALTER TABLE keys ADD COLUMN place BIGINT;
ALTER TABLE keys ADD COLUMN heirs TEXT;
CREATE INDEX keys_line ON keys (line, place);

-- `compromised` is the time from which a revoked key may have been in other hands.
ALTER TABLE keys ADD COLUMN retired BIGINT;
ALTER TABLE keys ADD COLUMN revoked BIGINT;
ALTER TABLE keys ADD COLUMN compromised BIGINT;
