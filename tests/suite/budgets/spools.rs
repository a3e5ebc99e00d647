//! Disk space for uploads, and what a spool leaves on the disk.

use std::fs;

use chancery::protocol::Spool;

use super::{DATA, MIB, basic, bearer, begin, begin_alone, refused_but_for, status};
use crate::support::{process::eventually, server::Server, storage::on_sqlite};

#[test]
fn a_token_gets_half_of_the_spool_and_all_of_a_users_tokens_three_quarters() {
    let server = Server::builder().set("MAX_SPOOL", "32MiB").set("IDLE_TIMEOUT", 600).start();
    let ci = server.ready_to_sign();
    server.add_user("builder");
    server.grant("release", "builder", false);
    let other = server.anonymous().bearer(&server.token("builder", "release"));
    assert!(ci.upload(DATA, vec![0; 16 * MIB + 1]).refused(413, "too_large").contains("max-spool"));

    let stall = |token: &str| {
        begin_alone(
            &server,
            &format!("POST {DATA}"),
            &bearer(token),
            8 * MIB,
            &vec![0; 7 * MIB + MIB / 2],
        )
    };
    let tokens = [(); 3].map(|()| server.token("admin", "release"));
    let mut held =
        refused_but_for(2, vec![stall(&tokens[0]), stall(&tokens[0]), stall(&tokens[0])]);
    held.extend(tokens[1..].iter().map(|token| stall(token)));
    let held = refused_but_for(3, held);
    other.upload(DATA, vec![0; 7 * MIB]).ok();

    drop(held);
    eventually("the space", || (ci.upload(DATA, vec![0; 15 * MIB]).status == 200).then_some(()));
}

#[test]
fn uploads_leave_the_disks_reserve_to_the_database() {
    let disk = rustix::fs::statvfs(std::env::temp_dir()).unwrap();
    let server = on_sqlite().set("DISK_RESERVE", 2 * disk.f_bavail * disk.f_frsize).start();
    let ci = server.ready_to_sign();
    assert!(ci.upload(DATA, vec![0; MIB]).refused(503, "unavailable").contains("too full"));

    let chunked = format!("{}\r\nTransfer-Encoding: chunked", basic("admin"));
    let mut socket = super::connect(&server);
    let head = format!("POST /api/v1/verify HTTP/1.1\r\nHost: x\r\n{chunked}\r\n\r\n200000\r\n");
    std::io::Write::write_all(&mut socket, &[head.as_bytes(), &vec![0; 2 * MIB]].concat()).unwrap();
    assert_eq!(status(&mut socket), 503);
    ci.upload(DATA, "small enough for memory").ok();
}

#[test]
fn an_upload_that_the_real_disk_cannot_hold_is_refused_before_it_is_sent() {
    let server = Server::builder().set("MAX_UPLOAD", "1TiB").start();
    server.ready_to_sign();
    let disk = rustix::fs::statvfs(server.dir()).unwrap();
    let free = (disk.f_bavail * disk.f_frsize) as usize;
    let token = bearer(&server.token("admin", "release"));
    let mut socket = begin(&server, &format!("POST {DATA}"), &token, free, b"");
    assert_eq!(status(&mut socket), if free > 1 << 40 { 413 } else { 503 });
}

#[test]
fn each_spool_file_is_encrypted_under_a_key_of_its_own() {
    let (dir, text) = (tempfile::tempdir().unwrap(), b"embargoed update".repeat(MIB / 16));
    let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
    let payloads = [(); 2].map(|()| {
        runtime.block_on(async {
            let mut spool = Spool::new(dir.path().into());
            for half in text.chunks(MIB / 2) {
                spool.write(half.to_vec().into()).await.unwrap();
            }
            spool.finish().await.unwrap()
        })
    });
    let open = fs::read_dir("/proc/self/fd").unwrap().flatten().map(|entry| entry.path());
    let spools = open.filter(|fd| fs::read_link(fd).is_ok_and(|to| to.starts_with(dir.path())));
    let on_disk: Vec<u8> = spools.flat_map(|fd| fs::read(fd).unwrap()).collect();
    // The text repeats every 16 bytes, so any key stream that was used twice would show.
    let blocks: std::collections::HashSet<_> = on_disk.chunks(16).collect();
    assert_eq!(blocks.len(), 2 * MIB / 16);
    for payload in payloads {
        assert!(runtime.block_on(payload.into_bytes()).unwrap() == text);
    }
}
