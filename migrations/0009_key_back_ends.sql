-- How a key's public half and signatures are written, and which back end holds its private half.
ALTER TABLE keys ADD COLUMN format TEXT NOT NULL DEFAULT 'openpgp';
ALTER TABLE keys ADD COLUMN back_end TEXT NOT NULL DEFAULT 'sealed';
