//! A TLS certificate that is renewed while the server runs.

use std::{fs, sync::Arc};

use chancery::trust::{
    Verifier,
    tls::{self, Names},
};
use rustix::process::Signal;

use super::{in_days, sample};
use crate::support::{
    http::client_builder,
    pki::{Party, Spec},
    process::eventually,
    server::Server,
};

#[test]
fn a_renewed_certificate_is_served_without_a_restart_and_a_broken_one_is_not() {
    let (dir, ca) = (tempfile::tempdir().unwrap(), Party::root("Server CA"));
    let lasting =
        |days| ca.issue(Spec::server("localhost").valid(in_days(-1).unix(), in_days(days).unix()));
    let (cert, key) = lasting(5).write(&dir, "server");
    let server =
        Server::builder().set("TLS_CERT", cert.display()).set("TLS_KEY", key.display()).start();
    let verifier = Arc::new(Verifier::new(vec![ca.certificate.clone()]).unwrap());
    let config = tls::client_config(verifier, Names::AltNamesOnly, None).unwrap();
    let http = client_builder().tls_info(true).tls_backend_preconfigured(config).build().unwrap();
    let served = || {
        let reply = http.get(format!("{}/metrics", server.url)).send().unwrap();
        let shown = reply.extensions().get::<reqwest::tls::TlsInfo>().unwrap().peer_certificate();
        let shown = shown.unwrap().to_vec();
        (shown, sample(&reply.text().unwrap(), "chancery_tls_expiry_days").round())
    };
    let (old, renewed) = (served(), lasting(90));
    assert_eq!(old.1, 5.0);

    fs::write(&cert, renewed.chain_pem()).unwrap();
    eventually("a warning", || server.process.log().contains("keeping the old").then_some(()));
    // Renewal hooks often send this, and it must not end the server.
    server.process.signal(Signal::HUP);
    assert_eq!(served(), old);
    fs::write(&key, renewed.key_pem()).unwrap();
    let new = (renewed.certificate.der().to_vec(), 90.0);
    eventually("the new certificate", || (served() == new).then_some(()));
}
