//! What can be checked of the three-part compose file without a container engine.

use crate::support::tools::{chancery, succeed, tool};

#[test]
fn the_compose_file_runs_commands_that_exist_and_publishes_only_the_web_tier() {
    let mut compose = tool("docker-compose");
    compose.current_dir(env!("CARGO_MANIFEST_DIR")).args(["-f", "compose.split.yaml", "config"]);
    assert_eq!(succeed(&mut compose).matches("ports:").count(), 1);

    let lines = include_str!("../../../compose.split.yaml").lines();
    let commands: Vec<_> = lines.filter_map(|line| line.trim().strip_prefix("command: ")).collect();
    assert_eq!(commands.len(), 3);
    for command in commands {
        // An unknown flag before --help is an error.
        succeed(chancery().args(command.split(' ')).arg("--help"));
    }
}
