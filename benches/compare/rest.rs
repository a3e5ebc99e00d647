//! Whole packages through `POST /sign/rpm`, beside rpmsign.

use std::{fs, io::BufReader, process::Stdio};

use chancery::{
    openpgp::PublicKey,
    rpm::{self, Head},
};

use crate::harness::{
    corpus::{self, GIB, Large},
    median,
    peer::Rpmsign,
    report::{Target::*, figure, judge},
    scratch, seconds,
    server::Server,
    tools::succeed,
};

pub fn run() {
    let (server, rpmsign) = (Server::start(), Rpmsign::new());
    small(&server, &rpmsign);
    large(&server, &rpmsign);
}

fn small(server: &Server, rpmsign: &Rpmsign) {
    let directory = scratch();
    let (mut requests, mut curls, mut peers, mut outputs) = (vec![], vec![], vec![], vec![]);
    // Turn by turn, so that a busy moment of the machine hits all alike.
    for path in corpus::small(&directory.path().join("small"), 51) {
        let (package, output) = (fs::read(&path).unwrap(), path.with_extension("signed"));
        requests.push(seconds(|| server.sign(&server.token, &package)));
        curls.push(seconds(|| succeed(server.curl(&path).arg("-o").arg(&output))));
        peers.push(rpmsign.sign(&[path]));
        outputs.push(output);
    }
    server.keyring().assert_accepts_files(&outputs);
    let [request, curl, peer] = [requests, curls, peers].map(median);
    figure("100 KiB: rpmsign", peer * 1e3, "ms");
    figure("100 KiB: a request on a new connection", request * 1e3, "ms");
    figure("100 KiB: a run of curl, its start included", curl * 1e3, "ms");
    judge("100 KiB: the request's speed over rpmsign's", peer / request, "x", AtLeast(2.5));
    judge("100 KiB: curl's speed over rpmsign's", peer / curl, "x", AtLeast(2.5));
}

fn large(server: &Server, rpmsign: &Rpmsign) {
    let directory = scratch();
    let (package, output) = (Large::build(directory.path()), directory.path().join("signed.rpm"));
    let (mut curls, mut peers, cpu) = (vec![], vec![], server.cpu_seconds());
    for round in 0..3 {
        curls.push(seconds(|| succeed(server.curl(&package.path).arg("-o").arg(&output))));
        if round == 0 {
            server.keyring().assert_accepts_files(std::slice::from_ref(&output));
        }
        fs::remove_file(&output).unwrap();
        peers.push(rpmsign.sign(&[&package.path]));
        package.unsign();
    }
    let [curl, peer] = [curls, peers].map(median);
    figure("1 GiB: rpmsign", peer, "s");
    figure("1 GiB: curl, up and down into a file", curl, "s");
    figure("1 GiB: the server's processor time", (server.cpu_seconds() - cpu) / 3.0, "s");
    judge("1 GiB: curl's time over rpmsign's", curl / peer, "x", AtMost(1.0));
}

/// Needs 10 GiB of free disk for the server's spool file.
pub fn memory() {
    for gibibytes in [1, 10] {
        let (server, directory) = (Server::start(), scratch());
        let key = PublicKey::from_bytes(server.public_key().as_bytes()).unwrap();
        let path = directory.path().join("sparse.rpm");
        corpus::sparse(&path, gibibytes * GIB);
        let growth = server.memory_growth(|| {
            let mut curl = server.curl(&path).stdout(Stdio::piped()).spawn().unwrap();
            let mut signed = BufReader::new(curl.stdout.take().unwrap());
            rpm::verify(&Head::read(&mut signed).unwrap(), &mut signed, &key).unwrap();
            assert!(curl.wait().unwrap().success());
        });
        judge(&format!("{gibibytes} GiB: server memory above idle"), growth, "MiB", AtMost(64.0));
    }
}
