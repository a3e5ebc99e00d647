//! `chancery --help`: the commands, grouped by task. Only the grouping is stated here. Each
//! description comes from the command's definition, and clap lays it out and wraps it.

use clap::Command;

const HELP: &str = "Help";

const GROUPS: &[(&str, &[&str])] = &[
    ("Signing", &["sign", "verify", "gpg"]),
    ("Keys", &["key", "token", "workload", "rules", "approval", "hsm"]),
    ("Users and the audit log", &["user", "second-factor", "personal-token", "audit"]),
    ("Certificates", &["cert", "server"]),
    ("Running a server", &["serve", "health", "vault", "bridge", "bridge-certs"]),
    (
        "Maintenance",
        &["doctor", "backup", "restore", "move-to-postgres", "purge", "master-key", "recover"],
    ),
    ("Subversion", &["changeset"]),
    (HELP, &["completions", "man"]),
];

/// Changes the top-level help alone. Manual pages and completions do not read its template.
pub(super) fn grouped(root: Command) -> Command {
    let visible = || root.get_subcommands().filter(|command| !command.is_hide_set());
    let width = visible().map(|command| command.get_name().len()).max().unwrap_or_default();
    let groups = GROUPS.iter().map(|(heading, names)| {
        let named = |name: &&str| visible().find(|command| command.get_name() == *name);
        (*heading, Vec::from_iter(names.iter().filter_map(named)))
    });
    let others = Vec::from_iter(visible().filter(|command| !is_listed(command.get_name())));
    let groups = groups.chain([("Other", others)]).filter(|(_, commands)| !commands.is_empty());
    let sections: String =
        groups.map(|(heading, commands)| section(heading, &commands, width)).collect();
    let header = root.get_styles().get_header();
    let template = format!(
        "{{about-with-newline}}\n{{usage-heading}} {{usage}}\n\n\
         {sections}{header}Options:{header:#}\n{{options}}"
    );
    root.help_template(template)
}

/// Whether a group names this command, even if this build leaves it out.
pub(super) fn is_listed(name: &str) -> bool {
    GROUPS.iter().any(|(_, names)| names.contains(&name))
}

/// clap has one heading for a command's subcommands, so each group is rendered as a command of its
/// own. The names are padded so that the descriptions line up across groups.
fn section(heading: &'static str, commands: &[&Command], width: usize) -> String {
    let entries = commands.iter().map(|command| {
        let about = command.get_about().cloned().unwrap_or_default();
        Command::new(format!("{:width$}", command.get_name())).about(about)
    });
    let mut group = Command::new("group")
        .help_template("{all-args}")
        .subcommand_help_heading(heading)
        .disable_help_flag(true)
        .disable_help_subcommand(heading != HELP)
        .subcommands(entries);
    format!("{}\n", group.render_help().ansi())
}
