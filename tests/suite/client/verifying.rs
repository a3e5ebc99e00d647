//! `chancery verify`.

use super::*;

#[test]
fn every_kind_of_signed_file_verifies_online_and_offline_until_it_is_changed() {
    let site = Site::new();
    site.write("dist/new.rpm", release(1).build());
    site.write("dist/old.rpm", release(2).old().build());
    site.write("Release", "Suite: stable\n");
    site.write("image", [0, 1, 2]);
    for words in ["sign rpm dist", "sign text Release", "sign data image"] {
        site.run(words).ok();
    }
    site.write("key.asc", &site.public_key);
    let all = "dist Release Release.asc image image.sig";
    assert_eq!(site.run(&format!("verify --json {all}")).ok().json()["good"], 6);
    let offline = format!("verify --public-key key.asc {all}");
    Ran::of(site.command(&offline).env_remove("CHANCERY_URL"))
        .ends(0, "image.sig: good, signed by");

    for name in ["dist/new.rpm", "dist/old.rpm", "Release", "image"] {
        let mut bytes = site.read(name);
        *bytes.iter_mut().nth_back(1).unwrap() ^= 1;
        site.write(name, bytes);
    }
    let report = site.run(&format!("{offline} --json")).ends(1, "").json();
    let good = report["files"].as_array().unwrap().iter().filter(|file| file["good"] == true);
    assert!(good.map(|file| &file["file"]).eq(["Release.asc"]));
}

#[test]
fn what_this_key_did_not_sign_is_bad_and_says_why() {
    let site = Site::new();
    site.write("x.rpm", sample_rpm());
    site.write("notes", "text");
    site.run("verify x.rpm").ends(1, "BAD: the package is not signed");
    site.run("verify notes").ends(1, "give --signature");
    site.run("sign data notes --output elsewhere").ok();
    site.run("verify notes --signature elsewhere").ok();
    site.run("sign rpm x.rpm").ok();
    site.write("other.asc", site.server.add_key("other", "ed25519"));
    site.run("verify x.rpm --public-key other.asc").ends(1, "which is not this key");
    site.run("verify x.rpm --public-key notes").ends(2, "notes: the key is neither");
}
