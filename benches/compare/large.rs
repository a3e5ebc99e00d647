//! One 1 GiB package through the client, beside merely hashing it.

use std::{
    io::{Read, Write},
    net::{Shutdown, SocketAddr, TcpListener, TcpStream},
    sync::atomic::{AtomicUsize, Ordering},
    thread,
};

use crate::harness::{
    corpus::Large,
    median,
    report::{Target::*, figure, judge},
    scratch, seconds,
    server::Server,
    tools::{succeed, tool},
};

static RELAYED: AtomicUsize = AtomicUsize::new(0);

pub fn run() {
    let (server, directory) = (Server::start(), scratch());
    let package = Large::build(directory.path());
    let (mut clients, mut hashes) = (vec![], vec![]);
    for _ in 0..5 {
        hashes.push(seconds(|| {
            succeed(tool("openssl").args(["dgst", "-sha256"]).arg(&package.path))
        }));
        clients.push(seconds(|| succeed(&mut server.client(&package.path))));
        package.unsign();
    }
    let relay = format!("http://{}", counting_relay(server.address));
    succeed(server.client(&package.path).env("CHANCERY_URL", relay));
    server.keyring().assert_accepts_files(&[package.path]);
    let [client, hash] = [clients, hashes].map(median);
    figure("openssl dgst -sha256", hash, "s");
    figure("the client", client, "s");
    judge("1 GiB: the client's time over openssl's", client / hash, "x", AtMost(1.3));
    let kibibytes = RELAYED.load(Ordering::SeqCst) as f64 / 1024.0;
    judge("1 GiB: on the wire, both ways", kibibytes, "KiB", AtMost(1024.0));
}

fn counting_relay(server: SocketAddr) -> SocketAddr {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    thread::spawn(move || {
        for near in listener.incoming().flatten() {
            let far = TcpStream::connect(server).unwrap();
            pump(near.try_clone().unwrap(), far.try_clone().unwrap());
            pump(far, near);
        }
    });
    address
}

fn pump(mut from: TcpStream, mut to: TcpStream) {
    thread::spawn(move || {
        let mut buffer = [0; 16384];
        while let Ok(length @ 1..) = from.read(&mut buffer) {
            RELAYED.fetch_add(length, Ordering::SeqCst);
            if to.write_all(&buffer[..length]).is_err() {
                break;
            }
        }
        let _ = to.shutdown(Shutdown::Write);
    });
}
