//! Kernel modules through the client, beside `sign-file` in a loop with the same type of key.

use std::{
    fs::{self, File},
    path::{Path, PathBuf},
};

use serde_json::json;

use crate::harness::{
    median,
    modules::{Object, local_key, sign_file},
    report::{Target::AtLeast, figure, judge},
    scratch, seconds,
    server::{Server, chancery},
    setting,
    tools::succeed,
};

const ROUNDS: usize = 3;

pub fn run() {
    let count = setting("MODULES", 1000);
    // The first is what a kernel's build makes for itself.
    for algorithm in ["rsa4096", "rsa2048", "nistp256"] {
        let key = json!({"format": "x509", "algorithm": algorithm});
        let (server, directory) = (Server::start_as(chancery(), &[], key), scratch());
        let (key, certificate) = local_key(directory.path(), algorithm);
        let rounds = Vec::from_iter((0..ROUNDS).map(|round| {
            let theirs = corpus(&directory.path().join(format!("theirs-{round}")), count);
            let sign = |module| drop(succeed(sign_file(&key, &certificate).arg(module)));
            let peer = seconds(|| theirs.iter().for_each(sign));
            let place = directory.path().join(format!("ours-{round}"));
            let ours = corpus(&place, count);
            let own = seconds(|| succeed(&mut server.client_for("module", &place)));
            assert!(ours.iter().all(|it| fs::read(it).unwrap().ends_with(b"appended~\n")));
            [peer, own]
        }));
        for (index, signer) in ["sign-file in a loop", "the client"].into_iter().enumerate() {
            let rate = count as f64 / median(rounds.iter().map(|round| round[index]));
            figure(&format!("{count} modules, {algorithm}: {signer}"), rate, "a second");
        }
        let ratio = median(rounds.iter().map(|[peer, own]| peer / own));
        judge(
            &format!("{algorithm}: the client's rate over sign-file's"),
            ratio,
            "x",
            AtLeast(2.0),
        );
    }
}

/// Unsigned modules in a new directory, from 8 KiB to 160 KiB. Those of Debian's cloud kernel have
/// about the same mean.
fn corpus(directory: &Path, count: usize) -> Vec<PathBuf> {
    fs::create_dir(directory).unwrap();
    let sized = |step: usize| Object { data: vec![7; step * 8200], ..Object::module("bench") };
    let modules = Vec::from_iter((1..=20).map(|step| sized(step).build()));
    let paths = (0..count).zip(modules.iter().cycle()).map(|(number, module)| {
        let path = directory.join(format!("{number}.ko"));
        fs::write(&path, module).unwrap();
        path
    });
    let paths = paths.collect();
    rustix::fs::syncfs(File::open(directory).unwrap()).unwrap();
    paths
}
