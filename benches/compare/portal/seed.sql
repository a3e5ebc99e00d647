CREATE TEMP TABLE numbers (n INTEGER PRIMARY KEY);
WITH RECURSIVE up (n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM up WHERE n + 1 < :rows)
INSERT INTO numbers SELECT n FROM up;

INSERT INTO users (id, name, password, admin, disabled, created)
SELECT printf('%020d', n), 'user-' || n, password, 0, 0, created FROM numbers, users
WHERE n < :users AND name = 'admin';

INSERT INTO keys (id, name, fingerprint, signing_fingerprint, algorithm, openpgp_user_id,
    rpm_support, public_key, revocation, sealed, created, expires, disabled, exportable)
SELECT printf('%020d', n), 'key-' || n, printf('%040d', n), printf('%040d', n), algorithm,
    openpgp_user_id, rpm_support, public_key, revocation, sealed, created,
    :now + 86400 * (n * 73 % 730), 0, 0
FROM numbers, keys WHERE n < :keys AND name = 'release';

-- Each key has one key admin. One key in twenty has no other user, and the rest have nine more.
INSERT INTO grants (key_id, user_id, key_admin, wrap, created)
SELECT printf('%020d', n % :keys), printf('%020d', n), n < :keys, wrap, created
FROM numbers, (SELECT * FROM grants LIMIT 1) WHERE n < :users AND (n < :keys OR n % :keys % 20 <> 9);
INSERT INTO grants (key_id, user_id, key_admin, wrap, created)
SELECT key_id, printf('%020d', 1), 0, wrap, created FROM grants WHERE user_id = printf('%020d', 0);

INSERT INTO tokens (id, key_id, user_id, name, operations, wrap, created, expires, serial)
SELECT printf('%020d', grants.rowid), grants.key_id, grants.user_id, 'ci', operations, model.wrap,
    :now - 86400 * (grants.rowid % 365), :now + 86400 * (365 - grants.rowid % 365),
    :now - 86400 * (grants.rowid % 365)
FROM grants, (SELECT * FROM tokens LIMIT 1) AS model;

-- Half of all rows are one user's with one key, and the rest are spread over all users. One row in
-- 47 is a refusal.
DELETE FROM audit;
INSERT INTO audit (id, time, action, outcome, user_name, user_id, credential, source, request_id,
    key_name, key_id, sha256, content_sha256, nevra, package_name, details, format, hash)
SELECT n + 1, :now - 31536000 + n * 31536000 / :rows, 'sign-rpm', iif(n % 47, 'ok', 'refused'),
    'user-' || who, printf('%020d', who), 'token', '127.0.0.1', printf('%020d', n),
    'key-' || (who % :keys), printf('%020d', who % :keys), printf('%064d', n),
    printf('f%063d', n), printf('package-%d-1.%d-1.noarch', n % :users, n / :users),
    'package-' || (n % :users), '{}', 1, printf('%064d', n)
FROM (SELECT n, iif(n % 2, n / 2 % :users, 0) AS who FROM numbers);

DELETE FROM audit_days;
INSERT INTO audit_days SELECT min(id), time / 86400 FROM audit GROUP BY time / 86400;
INSERT INTO daily_signatures SELECT time / 86400, key_id, count(*) FROM audit GROUP BY 1, 2;
INSERT INTO daily_totals SELECT day, sum(signatures) FROM daily_signatures GROUP BY day;
