//! The commands that the portal prints and the manual shows, taken from where people read them and
//! run as they stand. `rest::curl` does the same for the curl command itself.

mod jobs;
mod manual;
mod pages;

use std::process::Command;

use crate::support::{
    issuer::AUDIENCE,
    manual::{block, dedented, path_with_chancery},
    site::Site,
    tools::tool,
};

/// Runs a script as CI does, in the site's directory, with the manual's server standing for the site.
fn shell(site: &Site, script: &str) -> Command {
    let mut shell = tool("bash");
    shell.env_clear().env("LC_ALL", "C.UTF-8").env("HOME", site.dir()).current_dir(site.dir());
    shell.env("PATH", path_with_chancery());
    shell.args(["-eo", "pipefail", "-c", &script.replace(AUDIENCE, &site.url)]);
    shell
}

/// The script of a YAML job or step: its one `run`, or the one entry of its `script`.
#[track_caller]
fn script_of(yaml: &str) -> String {
    let (_, rest) = yaml.split_once("run: ").or(yaml.split_once("script:\n")).unwrap();
    let lines: Vec<_> = rest.lines().collect();
    match lines[0].trim().trim_start_matches("- ") {
        "|" => dedented(&lines[1..], lines[1].len() - lines[1].trim_start().len()),
        line => line.to_owned(),
    }
}
