//! What git's own settings say about the key.

use std::process::Command;

use super::Args;

/// The key that this repository signs with.
pub fn signing_key() -> Option<String> {
    let setting = Command::new("git").args(["config", "user.signingkey"]).output().ok()?;
    String::from_utf8(setting.stdout).ok()
}

/// With no signing key set, git passes the committer's name and address, and so asks for no key.
/// From any other tool, the same words do ask for one.
pub fn names_no_key(args: &Args, wanted: &str) -> bool {
    let is_git = args.detach_sign && args.sign && args.armor && args.files.is_empty();
    let identity = || Command::new("git").args(["var", "GIT_COMMITTER_IDENT"]).output().ok();
    is_git
        && wanted.ends_with('>')
        && identity().is_some_and(|it| it.stdout.starts_with(wanted.as_bytes()))
}
