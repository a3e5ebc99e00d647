//! What rules cost: the same batch with none, and with every kind on both the key and the token.

use reqwest::Method;
use serde_json::json;

use crate::harness::{
    corpus, median,
    report::{Target::AtMost, figure, judge},
    scratch, seconds,
    server::{KEY, PASSPHRASE, Server},
    setting,
    tools::succeed,
};

const ROUNDS: usize = 5;

pub fn run() {
    let (server, directory) = (Server::start(), scratch());
    let count = setting("RULES_PACKAGES", 1000);
    let batch = |round: usize, ruled: bool| {
        set_rules(&server, ruled);
        let place = directory.path().join(format!("{round}-{ruled}"));
        let (packages, cpu) = (corpus::small(&place, count), server.cpu_seconds());
        let time = seconds(|| succeed(&mut server.client(&place)));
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
        figure(&format!("no rules: {what}"), median(pairs.iter().map(|it| it.0[index])), unit);
        figure(&format!("all rules: {what}"), median(pairs.iter().map(|it| it.1[index])), unit);
    }
    let cost = median(pairs.iter().map(|(bare, ruled)| 100.0 * (1.0 - ruled[0] / bare[0])));
    judge("what rules cost of the batch rate", cost, "%", AtMost(5.0));
}

/// In each list, the entry that matches comes last.
fn set_rules(server: &Server, ruled: bool) {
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
    let token = server.token.split('_').nth(1).unwrap();
    for path in [format!("/api/v1/keys/{KEY}/rules"), format!("/api/v1/tokens/{token}/rules")] {
        server.admin(Method::PUT, &path, &rules);
    }
}
