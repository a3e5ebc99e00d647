//! What guards cost: a token's batch with no rules, beside a workload's, whose rows are checked against
//! their authenticators, with every kind of rule on both the key and the workload.

use reqwest::Method;
use serde_json::{Value, json};

use crate::harness::{
    corpus,
    issuer::Issuer,
    median,
    report::{Target::AtMost, figure, judge},
    scratch, seconds,
    server::{KEY, PASSPHRASE, Server, chancery},
    setting,
    tools::succeed,
};

const ROUNDS: usize = 5;

pub fn run() {
    let (directory, issuer) = (scratch(), Issuer::start());
    let master = directory.path().join("master.key");
    succeed(chancery().args(["master-key", "new"]).arg(&master));
    let server = Server::start_with(&["--master-key-file", master.to_str().unwrap()]);
    let workload = add_workload(&server, &issuer);
    let count = setting("RULES_PACKAGES", 1000);
    let batch = |round: usize, ruled: bool| {
        set_rules(&server, &workload, ruled);
        let token = if ruled { exchange(&server, &issuer) } else { server.token.clone() };
        let place = directory.path().join(format!("{round}-{ruled}"));
        let (packages, cpu) = (corpus::small(&place, count), server.cpu_seconds());
        let time = seconds(|| succeed(server.client(&place).env("CHANCERY_TOKEN", &token)));
        let cpu = server.cpu_seconds() - cpu;
        server.keyring().assert_accepts_files(&packages);
        [count as f64 / time, cpu * 1e3 / count as f64]
    };
    // Each goes first in turn, so that a machine which drifts favours neither.
    let pairs: Vec<_> = (0..ROUNDS)
        .map(|round| match round % 2 {
            0 => (batch(round, false), batch(round, true)),
            _ => {
                let ruled = batch(round, true);
                (batch(round, false), ruled)
            }
        })
        .collect();
    for (index, what, unit) in [(0, "packages", "a second"), (1, "server time a package", "ms")] {
        figure(&format!("no guards: {what}"), median(pairs.iter().map(|it| it.0[index])), unit);
        figure(&format!("all guards: {what}"), median(pairs.iter().map(|it| it.1[index])), unit);
    }
    let cost = median(pairs.iter().map(|(bare, ruled)| 100.0 * (1.0 - ruled[0] / bare[0])));
    judge("what rules and authenticated rows cost of the batch rate", cost, "%", AtMost(5.0));
}

/// Returns its id.
fn add_workload(server: &Server, issuer: &Issuer) -> String {
    let (key, mut workload) = (format!("/api/v1/keys/{KEY}"), issuer.workload());
    server.admin(Method::PUT, &format!("{key}/unattended"), &json!({"passphrase": PASSPHRASE}));
    workload["passphrase"] = json!(PASSPHRASE);
    let added = server.admin(Method::POST, &format!("{key}/workloads"), &workload);
    added["id"].as_str().unwrap().to_owned()
}

fn exchange(server: &Server, issuer: &Issuer) -> String {
    let request = server.request(Method::POST, &format!("/api/v1/keys/{KEY}/exchange"));
    let reply = request.json(&json!({"id_token": issuer.sign(&issuer.github())})).send().unwrap();
    reply.json::<Value>().unwrap()["token"].as_str().unwrap().to_owned()
}

/// In each list, the entry that matches comes last.
fn set_rules(server: &Server, workload: &str, ruled: bool) {
    let names: Vec<_> = (0..20).map(|n| format!("other{n}-*")).chain(["*".to_owned()]).collect();
    let mut rules = json!({});
    if ruled {
        rules = json!({
            "operations": ["sign-rpm"], "rpm_names": names, "rpm_vendors": ["Example*", "*"],
            "rpm_releases": ["*.el9", "*"], "rpm_arches": ["x86_64", "src", "noarch"],
            "signatures_per_hour": 1_000_000, "networks": ["192.0.2.0/24", "127.0.0.0/8"],
        });
    }
    rules["passphrase"] = json!(PASSPHRASE);
    for ruled in [format!("keys/{KEY}"), format!("workloads/{workload}")] {
        server.admin(Method::PUT, &format!("/api/v1/{ruled}/rules"), &rules);
    }
}
