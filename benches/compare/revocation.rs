//! A signature by certificate under the `ev` policy with a warm cache, beside one under `offline`.
//! The chain comes in a proxy's header, so that no handshake dilutes the difference.

use std::{fs, net::TcpListener, path::Path, thread};

use axum::{Router, routing::any};
use reqwest::Method;
use serde_json::json;

use crate::harness::{
    corpus, median,
    pki::{Party, Spec},
    report::{Target::AtMost, figure, judge},
    scratch, seconds,
    server::{KEY, PASSPHRASE, Server},
    tools::{succeed, tool},
};

pub fn run() {
    let directory = scratch();
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let base = format!("http://{}", listener.local_addr().unwrap());
    let root = Party::root("Root");
    let ca =
        root.issue(Spec::ca("CA").extension("crlDistributionPoints", &format!("URI:{base}/crl")));
    let responder = format!("OCSP;URI:{base}/ocsp");
    let user = ca.issue(Spec::client("admin").extension("authorityInfoAccess", &responder));
    serve(listener, root.crl(&[]).der().to_vec(), good_answer(directory.path(), &ca, &user));

    let servers = ["offline", "ev"].map(|policy| {
        let options = ["--trusted-proxy", "127.0.0.1", "--client-cert-header", "x-chain"];
        let server = Server::start_with(&options);
        let rule = json!({"purpose": "client-ca", "pem": root.chain_pem(), "user": "admin"});
        server.admin(Method::POST, "/api/v1/certificates", &rule);
        server.admin(Method::PUT, "/api/v1/revocation", &json!({"policy": policy}));
        server
    });
    let chain = user.chain_pem().replace('\n', "%0A");
    let package = corpus::small(&directory.path().join("small"), 1).remove(0);
    let package = fs::read(package).unwrap();
    let sign = |server: &Server| {
        let request = server.request(Method::POST, &format!("/sign/rpm?key={KEY}"));
        let request = request.header("x-chain", &chain).header("chancery-passphrase", PASSPHRASE);
        request.body(package.clone()).send().unwrap().error_for_status().unwrap().bytes().unwrap()
    };
    for server in &servers {
        server.keyring().assert_accepts(&sign(server));
    }
    // Turn by turn, so that a busy moment of the machine hits both alike.
    let turns = (0..201).map(|_| servers.each_ref().map(|server| seconds(|| sign(server))));
    let (offline, ev): (Vec<_>, Vec<_>) = turns.map(|[offline, ev]| (offline, ev)).unzip();
    let [offline, ev] = [offline, ev].map(median);
    figure("100 KiB by certificate: offline", offline * 1e3, "ms");
    figure("100 KiB by certificate: ev, with a warm cache", ev * 1e3, "ms");
    judge("ev's time over offline's", ev / offline, "x", AtMost(1.2));
}

fn good_answer(directory: &Path, ca: &Party, user: &Party) -> Vec<u8> {
    ca.write(directory, "ca");
    user.write(directory, "user");
    let serial = user.certificate.x509().serial_number().to_bn().unwrap().to_hex_str().unwrap();
    let index = format!("V\t991231235959Z\t\t{serial}\tunknown\t/CN=admin\n");
    fs::write(directory.join("index"), index).unwrap();
    let words = "ocsp -index index -CA ca.pem -rsigner ca.pem -rkey ca.key -ndays 1 -no_nonce \
                 -noverify -issuer ca.pem -cert user.pem -respout answer";
    succeed(tool("openssl").current_dir(directory).args(words.split_whitespace()));
    fs::read(directory.join("answer")).unwrap()
}

fn serve(listener: TcpListener, crl: Vec<u8>, answer: Vec<u8>) {
    let sources = Router::new().route("/crl", any(crl)).route("/ocsp", any(answer));
    listener.set_nonblocking(true).unwrap();
    thread::spawn(move || {
        tokio::runtime::Runtime::new().unwrap().block_on(async {
            axum::serve(tokio::net::TcpListener::from_std(listener).unwrap(), sources).await
        })
    });
}
