//! Many small packages through the client, beside rpmsign and the bare speed of RSA.

use std::{fs, path::Path, process::Stdio, thread, time::Duration};

use crate::harness::{
    corpus, median,
    peer::Rpmsign,
    percentile,
    report::{Target::*, figure, judge},
    scratch, seconds,
    server::{Server, commands_cpu_seconds, peak_memory},
    tools::{succeed, tool},
};

/// Between single requests, so that they sample the batch without becoming a load themselves.
const PAUSE: Duration = Duration::from_millis(100);

pub fn run() {
    let (server, directory) = (Server::start(), scratch());
    let thousand = thousand(&server, directory.path());
    ten_thousand(&server, directory.path(), thousand);
}

fn thousand(server: &Server, directory: &Path) -> f64 {
    let peer = 200.0 / Rpmsign::new().sign(&corpus::small(&directory.join("peer"), 200));
    let rsa = rsa_rate();
    let (keyring, mut client_cpu, server_cpu) = (server.keyring(), 0.0, server.cpu_seconds());
    let time = median(["a", "b", "c"].map(|round| {
        let packages = corpus::small(&directory.join(round), 1000);
        let cpu = commands_cpu_seconds();
        let time = seconds(|| succeed(&mut server.client(&directory.join(round))));
        client_cpu += commands_cpu_seconds() - cpu;
        keyring.assert_accepts_files(&packages);
        time
    }));
    let rate = 1000.0 / time;
    figure("rpmsign, one run over 200 packages", peer, "a second");
    figure("openssl speed -multi 2 rsa4096", rsa, "a second");
    figure("1,000 packages through the client", rate, "a second");
    figure("processor time a package: client", client_cpu / 3.0, "ms");
    figure("processor time a package: server", (server.cpu_seconds() - server_cpu) / 3.0, "ms");
    let again = seconds(|| succeed(&mut server.client(&directory.join("a"))));
    figure("the same 1,000 again, all skipped", 1000.0 / again, "a second");
    judge("1,000 packages: the client's rate over rpmsign's", rate / peer, "x", AtLeast(10.0));
    judge("1,000 packages: the client's rate over openssl's", rate / rsa, "x", AtLeast(0.6));
    time
}

fn ten_thousand(server: &Server, directory: &Path, thousand: f64) {
    let packages = corpus::small(&directory.join("many"), 10_000);
    let (single, other_caller) = (fs::read(&packages[0]).unwrap(), server.new_token("single"));
    let sample = || {
        thread::sleep(PAUSE);
        seconds(|| server.sign(&other_caller, &single))
    };
    let idle = median((0..31).map(|_| sample()));
    let (mut busy, mut memory) = (Vec::new(), 0.0);
    let mut client = server.client(&directory.join("many"));
    let time = seconds(|| {
        let mut client = client.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        while let Some(peak) = peak_memory(client.id()) {
            memory = peak;
            busy.push(sample());
        }
        assert!(client.wait().unwrap().success());
    });
    let keyring = server.keyring();
    packages.chunks(1000).for_each(|packages| keyring.assert_accepts_files(packages));
    figure("10,000 packages, with the single requests beside them", time, "s");
    judge("10,000 packages: time over that of 1,000", time / thousand, "x", AtMost(11.0));
    judge("10,000 packages: the client's memory", memory, "MiB", AtMost(100.0));
    let (typical, slow) = (median(busy.clone()), percentile(busy, 95));
    figure("a single request: median when idle", idle * 1e3, "ms");
    figure("a single request: median during the batch", typical * 1e3, "ms");
    figure("a single request: 95th percentile during the batch", slow * 1e3, "ms");
    judge("a single request: median during the batch over idle", typical / idle, "x", AtMost(5.0));
}

/// RSA-4096 signatures a second on two cores.
fn rsa_rate() -> f64 {
    let options = ["speed", "-multi", "2", "-seconds", "2", "rsa4096"];
    let table = succeed(tool("openssl").args(options));
    // Newer versions have more columns, so find ours by its heading, counting from the right.
    let heading = table.lines().find(|line| line.contains("sign/s")).unwrap();
    let column = heading.split_whitespace().rev().position(|word| word == "sign/s").unwrap();
    let row = table.lines().find(|line| line.starts_with("rsa") && line.contains("bits")).unwrap();
    row.split_whitespace().nth_back(column).unwrap().parse().unwrap()
}
