-- The SHA-256 of an X.509 key's published certificates, so that its row's authenticator covers them.
ALTER TABLE keys ADD COLUMN chain_sha256 TEXT;
