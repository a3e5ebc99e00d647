//! The setting that names an HSM.

use std::fs;

use proptest::{prelude::*, test_runner::TestRunner};
use serde_json::json;

use crate::support::{
    hsm::SoftHsm,
    process::eventually,
    server::Server,
    tools::{chancery, fails, printed, seeded},
};

fn doctor(setting: &str) -> String {
    let dir = tempfile::tempdir().unwrap();
    let mut doctor = chancery();
    doctor.args(["doctor", "--listen", "127.0.0.1:0", "--data-dir"]).arg(dir.path());
    let output = doctor.env("CHANCERY_HSM", setting).output().unwrap();
    assert_eq!(output.status.code(), Some(1), "{}", printed(&output));
    printed(&output)
}

#[test]
fn a_wrong_one_stops_the_start_and_names_the_cause_but_never_a_pin() {
    for (setting, cause) in [
        ("pkcs11:token=a;pin-value=s3cret?module-path=/a.so", "Give a name"),
        ("main=/usr/lib/a.so", "must start with pkcs11:"),
        ("main=pkcs11:token=a", "needs ?module-path="),
        ("main=pkcs11:token=a?module-path=a.so", "absolute path"),
        ("main=pkcs11:token=a?module-name=softhsm2", "Give module-path instead"),
        ("main=pkcs11:token=a?module-path=/a.so&pin-value=s3cret", "has a PIN. Remove it"),
        ("main=pkcs11:token=a;object=key?module-path=/a.so", "give the label as hsm_key"),
        ("main=pkcs11:s3cret=a?module-path=/a.so", "unknown attribute"),
        ("main=pkcs11:token=a;token=b?module-path=/a.so", "has token twice"),
        ("a=pkcs11:?module-path=/a.so A=pkcs11:?module-path=/b.so", "Two HSMs are named A"),
    ] {
        let dir = tempfile::tempdir().unwrap();
        let mut serve = chancery();
        serve.args(["serve", "--listen", "127.0.0.1:0", "--hsm", setting, "--data-dir"]);
        for said in [fails(2, serve.arg(dir.path())), doctor(setting)] {
            assert!(said.contains(cause) && !said.contains("s3cret"), "{setting}: {said}");
        }
    }
}

#[test]
fn several_are_read_from_a_variable_or_a_file_and_each_has_its_own_state() {
    let (hsm, module) = (SoftHsm::new(), SoftHsm::module().display().to_string());
    let settings = [
        format!(
            "spaced=pkcs11:token=release keys;manufacturer=SoftHSM%20project?module-path={module}"
        ),
        format!("only=pkcs11:module-path={module}"),
        format!("absent=pkcs11:token=one, two?module-path={module}"),
        "unloadable=pkcs11:?module-path=/nonexistent/module.so".to_owned(),
    ];
    let file = hsm.dir().join("chancery.toml");
    fs::write(&file, format!("hsm = {}", json!(settings))).unwrap();
    let builder = Server::builder().variable("SOFTHSM2_CONF", hsm.settings().display());
    for builder in
        [builder.clone().set("HSM", settings.join(",")), builder.set("CONFIG", file.display())]
    {
        let server = builder.start();
        let all = eventually("every state", || {
            let all = server.admin().get("/api/v1/hsms").items();
            all.iter().all(|hsm| hsm["state"] != "unknown").then_some(all)
        });
        assert_eq!(
            Vec::from_iter(all.iter().map(|it| &it["state"])),
            ["ready", "ready", "down", "down"]
        );
        assert!(all[2]["problem"].as_str().unwrap().contains("has the tokens [\"release keys\"]"));
        assert!(
            all[3]["problem"].as_str().unwrap().contains("/nonexistent/module.so does not load")
        );
        assert!(!server.anonymous().get("/readyz").ok().text().contains("nonexistent"));
    }
}

#[test]
fn whatever_follows_a_pin_it_is_refused_and_not_shown() {
    let setting = ("[a-c]{0,2}=?(pkcs11:)?([a-z%=;?&, é-]{0,6};)?", "[a-z%=;?&, :é]{0,12}");
    let outcome = TestRunner::new(seeded(24)).run(&setting, |(before, after)| {
        let said = doctor(&format!("{before}pin-value=s3cret{after}"));
        prop_assert!(said.contains("FAULT    --hsm: ") && !said.contains("s3cret"), "{said}");
        Ok(())
    });
    outcome.unwrap();
}
