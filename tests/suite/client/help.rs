//! `chancery --help`, which lists the commands by task.

use crate::support::tools::{chancery, succeed};

fn help(argument: &str, columns: usize) -> String {
    succeed(chancery().arg(argument).env("COLUMNS", columns.to_string()))
}

/// Each command that the help lists, with the heading above it.
fn listed(help: &str) -> Vec<(&str, &str)> {
    let (mut heading, mut commands) = ("", Vec::new());
    for line in help.lines() {
        match line.strip_prefix("  ") {
            None => heading = line,
            Some(entry) if entry.starts_with(char::is_alphabetic) => {
                commands.push((entry.split(' ').next().unwrap(), heading));
            }
            // An option, or the rest of a wrapped description.
            Some(_) => {}
        }
    }
    commands
}

/// The manual page is made from the definitions, and knows nothing of the groups.
fn every_command() -> Vec<String> {
    let page = succeed(chancery().arg("man")).replace(r"\-", "-");
    let names = page.lines().filter_map(|line| line.strip_prefix("chancery-")?.strip_suffix("(1)"));
    names.map(str::to_owned).collect()
}

#[test]
fn every_command_is_under_exactly_one_heading() {
    let help = help("--help", 100);
    let listed = listed(&help);
    for (name, heading) in &listed {
        assert_ne!(*heading, "Other:", "add `{name}` to a group in src/cli/help.rs");
    }
    assert!(listed.contains(&("sign", "Signing:")), "{help}");
    assert!(listed.contains(&("serve", "Running a server:")), "{help}");

    let (mut shown, mut defined) = (Vec::from_iter(listed.iter().map(|it| it.0)), every_command());
    shown.sort_unstable();
    defined.sort_unstable();
    assert_eq!(shown, defined);
}

#[test]
fn every_way_to_ask_for_help_shows_the_same_groups() {
    let long = help("--help", 100);
    assert_eq!(help("-h", 100), long);
    assert_eq!(help("help", 100), long);
}

#[test]
fn descriptions_wrap_in_a_narrow_terminal() {
    let (narrow, wide) = (help("--help", 60), help("--help", 200));
    assert!(narrow.lines().all(|line| line.len() <= 60), "{narrow}");
    assert!(narrow.split_whitespace().eq(wide.split_whitespace()), "{narrow}");
    assert_eq!(listed(&narrow), listed(&wide));
}
