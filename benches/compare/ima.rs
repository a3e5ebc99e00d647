//! File signatures for a package through the client, beside evmctl over the same files, with P-256.

use std::{
    fs,
    path::{Path, PathBuf},
    thread,
    time::Duration,
};

use reqwest::Method;
use serde_json::json;

use crate::harness::{
    median,
    modules::{local_key, sample_module},
    packages::Rpm,
    report::{Target::AtMost, figure, judge},
    scratch, seconds,
    server::{KEY, Server, chancery},
    setting,
    tools::{succeed, tool},
};

const ROUNDS: usize = 3;
/// Between single requests, so that they sample the load without becoming one.
const PAUSE: Duration = Duration::from_millis(20);

pub fn run() {
    let key = json!({"format": "x509", "algorithm": "nistp256"});
    let (server, directory) = (Server::start_as(chancery(), &[], key), scratch());
    let count = setting("IMA_FILES", 10_000);
    let [(files, small), (_, large)] =
        [count, 10 * count].map(|count| package(&directory.path().join(count.to_string()), count));
    let sign = |unsigned: &Path| {
        let copy = unsigned.with_extension("signed.rpm");
        fs::copy(unsigned, &copy).unwrap();
        let time = seconds(|| succeed(&mut server.client_for("ima", &copy)));
        let listed = succeed(tool("rpm").args(["-qp", "--qf", "[%{filesignatures}\n]"]).arg(&copy));
        assert!(listed.lines().filter(|line| line.starts_with("030204")).count() > count);
        time
    };

    // One run, which writes each signature to an attribute that needs no privilege.
    let (key, _) = local_key(directory.path(), "nistp256");
    let mut evmctl = tool("evmctl");
    evmctl.args(["ima_sign", "--recursive", "--xattr-user", "--key"]).args([&key, &files]);
    let peer = median((0..ROUNDS).map(|_| seconds(|| succeed(&mut evmctl))));
    rustix::fs::getxattr(files.join("0/0"), "user.ima", &mut [0u8; 100]).unwrap();
    let own = median((0..ROUNDS).map(|_| sign(&small)));
    let mut tenfold = 0.0;
    let memory = server.memory_growth(|| tenfold = median((0..ROUNDS).map(|_| sign(&large))));
    figure(&format!("{count} files: evmctl ima_sign"), peer, "s");
    figure(&format!("{count} files: the client"), own, "s");
    figure(&format!("{} files: the client", 10 * count), tenfold, "s");
    figure(&format!("{} files: the server's memory above idle", 10 * count), memory, "MiB");
    judge("the client's time over evmctl's", own / peer, "x", AtMost(1.0));
    judge("ten times the files: time over that of the first", tenfold / own, "x", AtMost(11.0));

    let other_caller = server.new_token("single");
    let single = || {
        thread::sleep(PAUSE);
        let request = server.request(Method::POST, &format!("/sign/module?key={KEY}"));
        let request = request.bearer_auth(&other_caller).body(sample_module());
        seconds(|| request.send().unwrap().error_for_status().unwrap())
    };
    let idle = median((0..31).map(|_| single()));
    let busy = thread::scope(|scope| {
        let (signing, mut samples) = (scope.spawn(|| sign(&large)), vec![single()]);
        while !signing.is_finished() {
            samples.push(single());
        }
        median(samples)
    });
    judge("a single request: median beside the large one over idle", busy / idle, "x", AtMost(5.0));
}

/// A directory of `count` files of 1 KiB, which all differ, and a package of them from rpmbuild.
fn package(directory: &Path, count: usize) -> (PathBuf, PathBuf) {
    let files = directory.join("files");
    for number in 0..count {
        let parent = files.join((number / 1000).to_string());
        fs::create_dir_all(&parent).unwrap();
        fs::write(parent.join(number.to_string()), format!("{number:01023}\n")).unwrap();
    }
    let recipe =
        Rpm::named("many").files(&format!("cp -r {} .", files.display()), "/opt/many/files");
    // Else rpmbuild spends minutes on finding out what kind of file each is.
    let recipe = recipe.define("_use_internal_dependency_generator 0");
    (files, recipe.build_in(directory))
}
