//! An HSM that goes away, hangs, crashes or miscalculates stops its own keys, and only for so long.

use std::{fs, thread};

use super::{HsmSite, sign};
use crate::support::{
    commands::as_user,
    hsm::SoftHsm,
    process::eventually,
    site::Site,
    tools::{fails, printed, succeed},
};

fn metric(site: &HsmSite, name: &str) -> String {
    let page = site.anonymous().get("/metrics").ok().text();
    page.lines().find(|line| line.starts_with(name)).unwrap().rsplit(' ').next().unwrap().to_owned()
}

#[test]
fn an_hsm_that_is_taken_out_and_put_back_signs_again_by_itself() {
    let mut site = HsmSite::start();
    let token = site.generate("hard", "ed25519");
    site.assert_signs("hard", &token);
    let mut doctor = site.local();
    doctor.arg("doctor").env("SOFTHSM2_CONF", site.hsm.settings());
    doctor
        .env("CHANCERY_HSM", SoftHsm::setting(&SoftHsm::module()))
        .env("CHANCERY_LISTEN", "127.0.0.1:0");
    assert!(printed(&doctor.output().unwrap()).contains("ok       The HSM main is ready."));

    site.hsm.take_out();
    for _running_and_restarted in 0..2 {
        let refusal = site.sign("hard", &token);
        assert_eq!(refusal.header("retry-after"), "5");
        assert!(refusal.refused(503, "unavailable").contains("The HSM main is not available"));
        sign(&site.unlocked("admin"), "release").ok();
        site.wait_until("down");
        assert_eq!(metric(&site, "chancery_hsm_up{hsm=\"main\""), "0");
        site.site.server.restart();
    }
    assert!(fails(1, &mut doctor).contains("FAULT    The HSM main is not present"));
    assert!(fails(1, doctor.env_remove("CHANCERY_HSM")).contains("do not name the HSM main"));
    site.wait_until("down");
    assert!(succeed(&mut as_user(&site, "admin", "hsm list")).contains("is not present"));

    site.hsm.put_back();
    site.wait_until("ready");
    assert_eq!(metric(&site, "chancery_hsm_up{hsm=\"main\""), "1");
    site.assert_signs("hard", &token);
}

#[test]
fn a_lost_session_a_logout_and_a_crash_cost_no_request() {
    let site = HsmSite::faulty(Site::builder());
    let token = site.generate("hard", "nistp256");
    (0..20).for_each(|_| drop(site.sign("hard", &token).ok()));
    assert_eq!(site.logins("accepted"), 1, "sessions are pooled");
    for fault in ["close", "logout", "crash"] {
        site.cause(fault);
        site.assert_signs("hard", &token);
        assert!(!site.hsm.dir().join(fault).exists());
    }
    assert_eq!((site.logins("accepted"), site.logins("refused")), (4, 0));
    assert!(!site.hsm.dir().join("saw-the-master-key").exists());
}

#[test]
fn while_an_hsm_hangs_other_keys_sign_and_no_worker_is_left_behind() {
    let site = HsmSite::faulty(Site::builder().set("HSM_TIMEOUT", 5).in_one_process());
    let token = site.generate("hard", "ed25519");
    site.cause("hang");
    thread::scope(|scope| {
        // More than there are turns to sign, for small inputs and for large ones.
        let waiting = Vec::from_iter([[4, 2 << 20]; 12].concat().into_iter().map(|size| {
            let ci = site.anonymous().bearer(&token);
            scope.spawn(move || ci.upload("/sign/data?key=hard", vec![0; size]))
        }));
        eventually("the hang", || site.hsm.dir().join("hanging").exists().then_some(()));
        let queue = "chancery_queue_depth{queue=";
        assert_eq!(metric(&site, &format!("{queue}\"signing\"")), "0");
        sign(&site.ci, "release").ok();
        site.ci.upload("/sign/data?key=release", vec![0; 2 << 20]).ok();
        for refusal in waiting.into_iter().map(|it| it.join().unwrap()) {
            assert!(refusal.refused(503, "unavailable").contains("does not answer"));
        }
    });
    site.wait_until("down");
    site.mend("hang");
    eventually("a signature", || (site.sign("hard", &token).status == 200).then_some(()));
    site.wait_until("ready");

    let workers = || {
        let threads = fs::read_dir(format!("/proc/{}/task", site.process.id())).unwrap().flatten();
        let children = threads.filter_map(|it| fs::read_to_string(it.path().join("children")).ok());
        children.map(|ids| ids.split_whitespace().count()).sum::<usize>()
    };
    eventually("one worker to sign and one to probe", || (workers() == 2).then_some(()));
}

#[test]
fn a_wrong_signature_never_leaves() {
    let site = HsmSite::faulty(Site::builder());
    let keys = ["rsa2048", "ed25519", "nistp256"].map(|name| (name, site.generate(name, name)));
    site.cause("miscalculate");
    for (key, token) in keys {
        assert!(site.sign(key, &token).refused(503, "unavailable").contains("does not verify"));
    }
    assert_eq!(site.signatures(), 0);
}

#[test]
fn a_key_that_is_gone_from_the_hsm_does_not_stop_its_neighbours() {
    let site = HsmSite::start();
    let [gone, kept] = ["gone", "kept"].map(|name| site.generate(name, "ed25519"));
    site.hsm.run(super::PIN, &["--delete-object", "--type", "privkey", "--label", "gone"]);
    let refusal = site.sign("gone", &gone).refused(503, "unavailable");
    assert!(refusal.contains("no longer has the key \"gone\""), "{refusal}");
    site.assert_signs("kept", &kept);
}
