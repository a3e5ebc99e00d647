//! A batch with an RSA-4096 and an ML-DSA-87 key in one run, beside a batch with each.

use reqwest::Method;
use serde_json::json;

use crate::harness::{
    corpus, median,
    report::{Target::AtMost, figure, judge},
    scratch, seconds,
    server::{KEY, PASSPHRASE, Server, chancery},
    tools::succeed,
};

const PACKAGES: usize = 1000;
const ROUNDS: usize = 3;

pub fn run() {
    let (server, directory) = (Server::start(), scratch());
    let key = json!({"name": "pq", "algorithm": "mldsa87-ed448", "passphrase": PASSPHRASE});
    server.admin(Method::POST, "/api/v1/keys", &key);
    let token = json!({"name": "bench", "passphrase": PASSPHRASE});
    let token = server.admin(Method::POST, "/api/v1/keys/pq/tokens", &token);
    let (rsa, pq) = ((KEY, server.token.as_str()), ("pq", token["token"].as_str().unwrap()));
    let batch = |round: usize, keys: &[(&str, &str)]| {
        let (names, tokens): (Vec<_>, Vec<_>) = keys.iter().copied().unzip();
        let place = directory.path().join(format!("{round}-{}", names.concat()));
        let packages = corpus::small(&place, PACKAGES);
        let client = |verb: &[&str], names: &[&str]| {
            let mut client = chancery();
            client.args(verb).args(["--key", &names.join(",")]).arg(&place);
            succeed(
                client.env("CHANCERY_URL", server.url("")).env("CHANCERY_TOKEN", tokens.join(" ")),
            )
        };
        let time = seconds(|| client(&["sign", "rpm"], &names));
        if keys.contains(&rsa) {
            server.keyring().assert_accepts_files(&packages);
        }
        if keys.contains(&pq) {
            client(&["verify"], &[pq.0]);
        }
        time
    };
    let rounds =
        (0..ROUNDS).map(|round| [&[rsa][..], &[pq], &[rsa, pq]].map(|keys| batch(round, keys)));
    let rounds = Vec::from_iter(rounds);
    for (index, keys) in ["RSA-4096", "ML-DSA-87", "both"].into_iter().enumerate() {
        figure(
            &format!("1,000 packages with {keys}"),
            median(rounds.iter().map(|it| it[index])),
            "s",
        );
    }
    let ratio = median(rounds.iter().map(|[rsa, pq, both]| both / (rsa + pq)));
    judge("both in one run, over the two runs together", ratio, "x", AtMost(1.15));
}
