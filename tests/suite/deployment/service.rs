//! The files that run it: the systemd unit and the PostgreSQL compose file.

use std::fs;

use crate::support::tools::{chancery, printed, succeed, tool};

const UNIT: &str = include_str!("../../../deploy/chancery.service");
const COMPOSE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/compose.postgres.yaml");

#[test]
fn systemd_accepts_the_unit_and_rates_it_as_confined() {
    let dir = tempfile::tempdir().unwrap();
    let unit = dir.path().join("chancery.service");
    fs::write(&unit, UNIT.replace("/usr/local/bin/chancery", env!("CARGO_BIN_EXE_chancery")))
        .unwrap();
    let verified = tool("systemd-analyze").arg("verify").arg(&unit).output().unwrap();
    assert!(!printed(&verified).contains("chancery.service"), "{}", printed(&verified));
    succeed(
        tool("systemd-analyze").args(["security", "--offline=true", "--threshold=15"]).arg(&unit),
    );
}

#[test]
fn the_compose_file_is_valid_and_both_files_name_only_real_settings() {
    let compose = succeed(tool("docker-compose").args(["-f", COMPOSE, "config"]));
    let help = succeed(chancery().args(["serve", "--help"]));
    let both = format!("{compose}{UNIT}");
    let words = both.split(|c: char| !c.is_ascii_uppercase() && c != '_');
    let variables: Vec<_> = words.filter(|word| word.starts_with("CHANCERY_")).collect();
    assert!(variables.contains(&"CHANCERY_DATABASE_URL"));
    for variable in variables {
        assert!(help.contains(variable), "{variable}");
    }
}
