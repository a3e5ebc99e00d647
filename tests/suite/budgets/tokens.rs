//! What one user's tokens may take of the database.

use serde_json::json;

use crate::support::site::{KEY, Site};

#[test]
fn a_user_has_a_share_of_tokens_and_of_their_rules() {
    let site = Site::start();
    let (user, tokens) = (site.add_member("builder", false), format!("{KEY}/tokens"));
    let long: Vec<_> = (0..1000).map(|number| format!("{number:0>250}")).collect();
    let with_long_rules = || {
        let id = user.post(&tokens, json!({"name": "ci"})).ok().string("id");
        let rules = json!({"rpm_names": long, "rpm_vendors": long, "rpm_arches": long});
        user.put(&format!("/api/v1/tokens/{id}/rules"), rules)
    };
    with_long_rules().ok();
    with_long_rules().ok();
    assert!(with_long_rules().refused(409, "conflict").contains("2 MiB together"));

    site.sql(
        "WITH RECURSIVE numbers (n) AS (SELECT 4 UNION ALL SELECT n + 1 FROM numbers WHERE n < 4999) \
         INSERT INTO tokens (id, key_id, user_id, name, operations, wrap, created, expires) \
         SELECT 'copy ' || n, key_id, user_id, tokens.name, operations, wrap, 0, expires \
         FROM numbers, tokens JOIN users ON users.id = user_id \
         WHERE users.name = 'builder' AND rules IS NULL",
    );
    user.post(&tokens, json!({"name": "last"})).ok();
    assert!(user.post(&tokens, json!({"name": "more"})).refused(409, "conflict").contains("5000"));
    site.token("admin", "release");
}
