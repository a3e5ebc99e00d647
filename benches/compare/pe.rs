//! A unified kernel image of 100 MiB through the client, beside sbsign. Both keys are RSA-2048.

use std::{fs, fs::File, path::Path, process::Command};

use reqwest::Method;
use serde_json::json;

use crate::harness::{
    median, programs,
    report::{Target::*, figure, judge},
    scratch, seconds,
    server::{KEY, Server, chancery},
    setting,
    tools::{succeed, tool},
};

pub fn run() {
    let key = json!({"format": "x509", "subject": "CN=Bench", "algorithm": "rsa2048"});
    let (server, directory) = (Server::start_as(chancery(), &[], key), scratch());
    let (dir, size) = (directory.path(), setting("IMAGE_MIB", 100));
    let kernel = programs::kernel("6.9", size << 20);
    programs::unified_image(&dir.join("image"), "NAME=Bench", &kernel);
    let certificate = server.request(Method::GET, &format!("/keys/{KEY}.crt")).send().unwrap();
    fs::write(dir.join("ours.crt"), certificate.text().unwrap()).unwrap();
    let request = "openssl req -x509 -nodes -newkey rsa:2048 -subj /CN=Peer -keyout key -out crt";
    succeed(&mut command(dir, request));

    let mut sbsign = command(dir, "sbsign --key key --cert crt --output theirs image");
    let mut client = chancery();
    client.args(["sign", "pe", "--key", KEY, "--output", "ours", "image"]).current_dir(dir);
    client.env("CHANCERY_URL", server.url("")).env("CHANCERY_TOKEN", &server.token);
    File::open(dir.join("image")).unwrap().sync_all().unwrap();
    let (mut peers, mut syncs, mut clients) = (vec![], vec![], vec![]);
    let growth = server.memory_growth(|| {
        for _ in 0..7 {
            for result in ["theirs", "ours"] {
                let _ = fs::remove_file(dir.join(result));
            }
            peers.push(seconds(|| succeed(&mut sbsign)));
            // The client waits for the disk. sbsign does not, and its writing must not slow ours.
            syncs.push(seconds(|| File::open(dir.join("theirs")).unwrap().sync_all().unwrap()));
            clients.push(seconds(|| succeed(&mut client)));
        }
    });
    succeed(&mut command(dir, "sbverify --cert ours.crt ours"));
    let [peer, sync, client] = [peers, syncs, clients].map(median);
    figure("sbsign", peer, "s");
    figure("a sync of its result, which sbsign leaves out", sync, "s");
    figure("the client, with its sync", client, "s");
    judge(&format!("{size} MiB: the client's time over sbsign's"), client / peer, "x", AtMost(1.0));
    judge(&format!("{size} MiB: the server's memory above idle"), growth, "MiB", AtMost(64.0));
}

fn command(dir: &Path, line: &str) -> Command {
    let mut words = line.split_whitespace();
    let mut command = tool(words.next().unwrap());
    command.args(words).current_dir(dir);
    command
}
