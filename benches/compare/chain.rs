//! The rate at which the shared audit chain saturates, and how many signing cores that feeds.
//! Rows go to the vault's own recorder with no signing, since a small machine runs out of cores
//! long before the chain does. `CHANCERY_BENCH_CHAIN_SECONDS` is the length of each round.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use chancery::{
    protocol::{Id, Time, ops::audit::Event},
    vault::{
        audit::{Entry, Recorder},
        db::{Db, Location},
    },
};
use tokio::task::JoinSet;

use crate::harness::{
    packages::sample_rpm, postgres::Postgres, report::figure, scratch, server::Server, setting,
};

/// Requests that wait for their rows, on each instance.
const WAITING: usize = 512;

pub fn run() {
    let length = Duration::from_secs(setting("CHAIN_SECONDS", 10) as u64);
    let (directory, postgres) = (scratch(), Postgres::start("", &[]));
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let rate = |url: Option<String>, instances| {
        let location = Location::new(directory.path(), url.map(Into::into).as_ref()).unwrap();
        let rate = runtime.block_on(saturate(&location, instances, length));
        let engine = location.engine().name();
        figure(&format!("the chain's limit on {engine}, instances: {instances}"), rate, "rows/s");
        rate
    };
    rate(None, 1);
    let shared = [1, 2, 4].map(|instances| rate(Some(postgres.new_database()), instances));
    let limit = shared.into_iter().fold(f64::INFINITY, f64::min);

    let server = Server::start_with(&["--database-url", &postgres.new_database()]);
    let (package, started, before) = (sample_rpm(), Instant::now(), server.cpu_seconds());
    let mut signed = 0;
    while started.elapsed() < length {
        server.sign(&server.token, &package);
        signed += 1;
    }
    let of_a_core = f64::from(signed) / (server.cpu_seconds() - before);
    figure("RSA-4096 packages that one core of an instance signs", of_a_core, "/s");
    figure("cores that one PostgreSQL feeds: its lowest limit over that", limit / of_a_core, "");
}

async fn saturate(location: &Location, instances: usize, length: Duration) -> f64 {
    let mut recorders = Vec::new();
    for _ in 0..instances {
        recorders.push(Arc::new(Recorder::start(Db::open(location).await.unwrap())));
    }
    let (key, token, started) = (Id::random().unwrap(), Id::random().unwrap(), Instant::now());
    let mut requests = JoinSet::new();
    for recorder in recorders.iter().cycle().take(instances * WAITING) {
        let (recorder, key, token) = (recorder.clone(), key.clone(), token.clone());
        requests.spawn(async move {
            let mut rows = 0;
            while started.elapsed() < length {
                recorder.record(signature(&key, &token)).await.unwrap();
                rows += 1;
            }
            rows
        });
    }
    f64::from(requests.join_all().await.into_iter().sum::<u32>()) / started.elapsed().as_secs_f64()
}

/// A package's row, with digests that scatter over the indexes as real ones do.
fn signature(key: &Id, token: &Id) -> Entry {
    let request = Id::random().unwrap().to_string();
    let digest = hex::encode(openssl::sha::sha256(request.as_bytes()));
    let event = Event {
        action: "sign-rpm".into(),
        user: Some("builder".into()),
        user_id: Some(token.to_string()),
        credential: format!("token:{token}"),
        source: Some("127.0.0.1".into()),
        key: Some("release".into()),
        key_id: Some(key.to_string()),
        fingerprint: Some(digest[..40].into()),
        sha256: Some(digest.clone()),
        content_sha256: Some(digest.chars().rev().collect()),
        nevra: Some(format!("{request}-1.0-1.x86_64")),
        package_name: Some(request.clone()),
        request_id: request,
        ..Event::default()
    };
    let mut entry = Entry::new(Time::now(), event);
    (entry.signed_with, entry.token) = (Some(key.clone()), Some(token.clone()));
    entry
}
