//! Our client, pointed at a `Site` and its key, and two packages for it to sign.

use std::{fs, process::Command};

use super::{
    packages::{Rpm, RpmKeyring, sample_rpm},
    server::{passphrase, password},
    site::Site,
    tools::chancery,
};

pub fn command(site: &Site, words: &str) -> Command {
    let mut command = chancery();
    command.args(words.split_whitespace()).current_dir(site.dir());
    command.env("CHANCERY_URL", &site.url).env("CHANCERY_KEY", "release");
    command.env_remove("ACTIONS_ID_TOKEN_REQUEST_URL");
    command
}

pub fn as_user(site: &Site, user: &str, words: &str) -> Command {
    let mut command = command(site, words);
    command.env("CHANCERY_USER", user).env("CHANCERY_PASSWORD", password(user));
    command.env("CHANCERY_PASSPHRASE", passphrase(user));
    command
}

pub fn two_packages(site: &Site) {
    fs::write(site.dir().join("a.rpm"), sample_rpm()).unwrap();
    fs::write(site.dir().join("b.rpm"), Rpm::named("b").build()).unwrap();
}

pub fn assert_both_signed(site: &Site) {
    let files = ["a.rpm", "b.rpm"].map(|name| site.dir().join(name));
    RpmKeyring::trusting(&site.public_key("release")).assert_accepts_files(&files);
}
