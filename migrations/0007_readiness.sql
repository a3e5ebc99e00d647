-- One row, which /readyz rewrites to prove that the database takes writes.
CREATE TABLE readiness_probe (
    id      BIGINT PRIMARY KEY,
    content TEXT NOT NULL
);
