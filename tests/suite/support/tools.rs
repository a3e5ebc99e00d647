//! Running outside tools and our own binary, and seeding property tests.

use std::{
    env,
    process::{Command, Output, Stdio},
};

use proptest::test_runner::{Config, RngSeed};

/// A command for an outside tool. A missing tool fails the test and names itself.
pub fn tool(name: &str) -> Command {
    let path = env::var_os("PATH").unwrap_or_default();
    // Debian puts servers there, off an ordinary user's PATH.
    let dirs = env::split_paths(&path).chain(["/usr/sbin".into()]);
    let found = dirs.map(|dir| dir.join(name)).find(|file| file.is_file());
    let found = found.unwrap_or_else(|| panic!("`{name}` is not on PATH; run scripts/test"));
    let mut command = Command::new(found);
    command.env("LC_ALL", "C.UTF-8").stdin(Stdio::null());
    command
}

/// A command for our binary, with none of the developer's own `CHANCERY_*` settings.
pub fn chancery() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_chancery"));
    for (name, _) in env::vars_os() {
        if name.to_string_lossy().starts_with("CHANCERY_") {
            command.env_remove(name);
        }
    }
    command.stdin(Stdio::null());
    command
}

/// Runs a command that must succeed, and returns its standard output.
#[track_caller]
pub fn succeed(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{command:?} failed:\n{}", printed(&output));
    String::from_utf8_lossy(&output.stdout).into_owned()
}

/// Everything that a command printed.
pub fn printed(output: &Output) -> String {
    String::from_utf8_lossy(&[&output.stdout[..], &output.stderr[..]].concat()).into_owned()
}

/// Settings for a property test that runs the same cases every time.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// Runs a command that must exit with this code, and returns what it printed.
#[track_caller]
pub fn fails(code: i32, command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert_eq!(output.status.code(), Some(code), "{}", printed(&output));
    printed(&output)
}
