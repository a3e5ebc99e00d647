//! The proof in the portal.

use std::fs;

use super::{proof, verdict, with_rows};
use crate::support::{browser::Browser, tools::chancery, visitor::Visitor};

#[test]
fn an_admin_sees_the_result_and_takes_away_what_proves_it() {
    let server = with_rows();
    let browser = Browser::start(&server);
    browser.sign_in("admin").open("/audit").sees("The log is sound.").check("audit-sound");
    browser.press("Proof and checkpoint").sees("are signed up to row 11").check("audit-proof");
    let checkpoint = browser.click("Download checkpoint").downloaded("chancery-checkpoint-11.json");
    let export = browser.click("Download log").downloaded("chancery-audit.jsonl");
    fs::write(server.dir().join("checkpoint"), checkpoint).unwrap();
    fs::write(server.dir().join("export"), export).unwrap();
    let mut verify = chancery();
    verify
        .args(["audit", "verify", "export", "--checkpoint", "checkpoint"])
        .current_dir(server.dir());
    assert_eq!(verdict(&proof(&mut verify)), "sound");

    server.sql("DELETE FROM audit WHERE id = 4");
    browser.open("/audit").sees("Row 4 was removed.").check("audit-not-sound");
}

#[test]
fn an_admin_compares_the_log_with_an_earlier_checkpoint() {
    let server = with_rows();
    let admin = Visitor::signed_in(&server, "admin");
    let kept = admin.get("/audit/checkpoint").ok().body;
    let compare = |file: &[u8]| {
        admin.upload(
            "/audit/proof",
            "/audit/proof/compare",
            &[],
            &[("checkpoint", "kept.json", file)],
        )
    };
    compare(&kept).ok().shows("The log is sound.").shows("your checkpoint of row 11");
    assert!(compare(b"a photograph").error_by("checkpoint").contains("not a checkpoint"));

    server.sql("DELETE FROM audit WHERE id > 8");
    server.sql("DELETE FROM audit_checkpoints");
    admin.get("/audit").ok().shows("no longer signed");
    fs::remove_file(server.data_dir().join("audit-checkpoint.json")).unwrap();
    compare(&kept).ok().shows("first fault is at row 9").shows("tail was cut");
}

#[test]
fn a_user_gets_the_checkpoint_and_no_more() {
    let server = with_rows();
    server.add_user("builder");
    let user = Visitor::signed_in(&server, "builder");
    user.get("/audit/proof").ok().shows("signed up to row 12").lacks("Download log");
    assert_eq!(user.get("/audit/checkpoint").ok().json()["row"], 12);
    assert_eq!(user.get("/audit/proof/export").status, 403);
}
