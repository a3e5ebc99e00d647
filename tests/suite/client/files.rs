//! Whatever happens, every file is the old one or the signed one.

use std::{
    fs::Permissions,
    os::unix::fs::{MetadataExt, PermissionsExt, chown, symlink},
    process::Stdio,
};

use super::{meddler::*, *};
use crate::support::{process::eventually, tools::tool};

#[test]
fn a_file_keeps_its_mode_and_owner_and_is_replaced_only_when_it_must_grow() {
    let site = Site::new();
    for (parts, in_place) in [(release(1), true), (release(2).sha256_only(), false)] {
        let path = site.write("x.rpm", parts.build());
        fs::set_permissions(&path, Permissions::from_mode(0o640)).unwrap();
        if rustix::process::geteuid().is_root() {
            chown(&path, Some(12345), Some(54321)).unwrap();
        }
        let before = fs::metadata(&path).unwrap();
        site.run("sign rpm x.rpm").ok();
        let after = fs::metadata(&path).unwrap();
        assert_eq!(after.ino() == before.ino(), in_place);
        assert_eq!(
            (after.mode(), after.uid(), after.gid()),
            (before.mode(), before.uid(), before.gid())
        );
        site.keyring().assert_accepts_files(&[path]);
        assert_eq!(site.names("."), ["x.rpm"]);
    }
}

#[test]
fn a_hard_linked_twin_keeps_the_old_package_and_a_symbolic_link_stays() {
    let site = Site::new();
    let path = site.write("x.rpm", sample_rpm());
    fs::hard_link(&path, site.work.join("twin.rpm")).unwrap();
    fs::hard_link(&path, site.work.join("triplet.rpm")).unwrap();
    symlink("x.rpm", site.work.join("latest.rpm")).unwrap();
    site.run("sign rpm latest.rpm").ok();
    site.keyring().assert_accepts_files(&[path]);
    assert!(site.work.join("latest.rpm").is_symlink());
    assert_eq!(site.read("twin.rpm"), sample_rpm());

    site.run("sign rpm .").ends(0, "2 signed, 1 skipped");
    site.keyring().assert_accepts_files(&["twin.rpm", "triplet.rpm"].map(|it| site.work.join(it)));
}

#[test]
fn a_kill_in_mid_batch_damages_no_file_and_the_next_run_finishes() {
    let site = Site::new();
    let shape = |n: usize| if n.is_multiple_of(2) { release(n) } else { release(n).sha256_only() };
    let originals = Vec::from_iter((0..400).map(|n| shape(n).build()));
    let paths = originals.iter().enumerate().map(|(n, it)| site.write(&format!("{n:03}.rpm"), it));
    let (paths, keyring) = (Vec::from_iter(paths), site.keyring());
    let changed = || Vec::from_iter((0..400).filter(|n| site.read(&paths[*n]) != originals[*n]));
    let mut done = 0;
    for _ in 0..5 {
        let mut client = site.command("sign rpm .").stderr(Stdio::null()).spawn().unwrap();
        let watched = (done + 12).min(399);
        eventually("progress", || (site.read(&paths[watched]) != originals[watched]).then_some(()));
        client.kill().unwrap();
        client.wait().unwrap();
        let signed = changed();
        keyring.assert_accepts_files(&Vec::from_iter(signed.iter().map(|n| paths[*n].clone())));
        assert!(done > 0 || signed.len() < 400, "the first kill came after the batch's end");
        done = signed.len();
    }
    site.run("sign rpm .").ends(0, &format!("{} signed, {done} skipped", 400 - done));
    keyring.assert_accepts_files(&paths);
}

#[test]
fn a_write_that_runs_out_of_room_leaves_the_old_file_and_nothing_else() {
    let site = Site::new();
    let package = release(1).sha256_only().build();
    site.write("x.rpm", &package);
    // A limit on the size of files fails a write half-way, as a full disk does.
    let mut limited = tool("sh");
    limited.args(["-c", "trap '' XFSZ; ulimit -f 4; exec \"$0\" sign rpm x.rpm"]);
    Ran::of(site.set_up(limited.arg(chancery().get_program()))).ends(1, "cannot write x.rpm");
    assert_eq!((site.read("x.rpm"), site.names(".")), (package, vec!["x.rpm".to_owned()]));
}

#[test]
fn a_file_that_is_rebuilt_meanwhile_is_left_alone() {
    let site = Site::new();
    let path = site.write("x.rpm", release(1).build());
    let meddler = Meddler::start(&site, move |call| {
        fs::write(path.with_extension("new"), release(2).build()).unwrap();
        fs::rename(path.with_extension("new"), &path).unwrap();
        call.relay()
    });
    site.run(&format!("sign rpm x.rpm --url {}", meddler.url)).ends(1, "changed while");
    assert_eq!(site.read("x.rpm"), release(2).build());
}

#[test]
fn blank_lines_around_a_secret_in_its_file_are_not_part_of_it() {
    let site = Site::new();
    site.write("file", "data");
    site.write("token", format!("\r\n{}\r\n \t\r\n", site.token));
    Ran::of(site.command("sign data file --token-file token").env_remove("CHANCERY_TOKEN")).ok();
}
