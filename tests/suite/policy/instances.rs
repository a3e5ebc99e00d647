//! What must happen only once, or only so often, with two instances on one PostgreSQL.

use std::thread;

use serde_json::json;

use crate::support::{
    http::{Client, Reply},
    issuer::Issuer,
    second_factor::{code, enrol},
    server::{NEW_POSTGRES, password},
    signing::DATA,
    site::{KEY, Site, waits},
};

/// Sends twelve requests at once, half to each instance, and counts those that were carried out.
fn successes(instances: &[Client; 2], send: impl Fn(&Client) -> Reply + Sync) -> usize {
    let statuses: Vec<u16> = thread::scope(|scope| {
        let turns = instances.iter().cycle().take(12);
        let jobs: Vec<_> = turns.map(|instance| scope.spawn(|| send(instance).status)).collect();
        jobs.into_iter().map(|job| job.join().unwrap()).collect()
    });
    assert!(statuses.iter().all(|status| *status < 500), "{statuses:?}");
    statuses.iter().filter(|status| matches!(status, 200 | 201)).count()
}

#[test]
fn limits_approvals_id_tokens_and_codes_are_exact_across_instances() {
    let site = Site::on(Site::builder().set("DATABASE_URL", NEW_POSTGRES).start());
    let (second, issuer) = (site.settings.clone().start(), Issuer::start());
    let both = [site.anonymous(), second.anonymous()];
    let sign = |instance: &Client| instance.bearer(&site.token).upload(DATA, "x");

    site.set_rules(json!({"signatures_per_hour": 5}));
    assert_eq!(successes(&both, sign), 5);

    site.trust(&issuer, json!({})).ok();
    let id_token = json!({"id_token": issuer.sign(&issuer.github())});
    assert_eq!(successes(&both, |it| it.post(&format!("{KEY}/exchange"), id_token.clone())), 1);

    site.add_member("approver", true);
    site.set_rules(json!({"approvals": 1}));
    assert_eq!(successes(&both, sign), 0);
    assert_eq!(site.admin().get("/api/v1/approvals").items().len(), 1);
    site.approve("approver", &waits(sign(&both[1])), 1).ok();
    assert_eq!(successes(&both, sign), 1);

    let (secret, recovery) = enrol(&site, "approver");
    for code in [&code(&secret, 1), &recovery[0]] {
        let with_code = |instance: &Client| {
            let user = instance.basic("approver", &password("approver"));
            user.header("chancery-code", code).post("/api/v1/account/tokens", json!({"name": "x"}))
        };
        assert_eq!(successes(&both, with_code), 1);
    }
}
