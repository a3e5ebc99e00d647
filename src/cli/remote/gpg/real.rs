//! Handing a verification to the real gpg, without coming back here when this program is the `gpg`
//! on the `PATH`.

use std::{
    env,
    ffi::OsString,
    fs,
    os::unix::{fs::MetadataExt, process::CommandExt},
    path::{Path, PathBuf},
    process::Command,
};

use super::Args;
use crate::cli::Failure;

/// The programs that were tried. One that is a script around Chancery, or a copy of it, leads back
/// here, and is then passed over.
const TRIED: &str = "CHANCERY_GPG_TRIED";

/// Returns only if gpg did not start.
pub fn verify(args: &Args) -> Failure {
    let mut tried: Vec<_> = env::var_os(TRIED).iter().flat_map(env::split_paths).collect();
    let path = env::var_os("PATH").unwrap_or_default();
    let named = |name| env::split_paths(&path).map(move |directory| directory.join(name));
    let mut programs = named("gpg").chain(named("gpg2"));
    let cause = match programs.find(|it| !tried.contains(it) && is_another_program(it)) {
        None => "the real gpg is not on the PATH".into(),
        Some(program) => {
            let mut gpg = Command::new(&program);
            tried.push(program);
            match env::join_paths(tried) {
                Ok(tried) => gpg.env(TRIED, tried).args(arguments(args)).exec().to_string(),
                Err(error) => error.to_string(),
            }
        }
    };
    Failure::Failed(format!("only gpg can verify this signature, and it did not start: {cause}"))
}

fn is_another_program(path: &Path) -> bool {
    let own = env::current_exe().and_then(fs::metadata).ok().map(|it| (it.dev(), it.ino()));
    fs::metadata(path)
        .is_ok_and(|it| it.is_file() && it.mode() & 0o111 != 0 && Some((it.dev(), it.ino())) != own)
}

/// The options that bear on verifying. Chancery's own are left out.
fn arguments(args: &Args) -> Vec<OsString> {
    let keyrings = &args.keyrings;
    let switches = [
        ("--batch", args.batch),
        ("--quiet", args.quiet),
        ("--yes", args.yes),
        ("--no-default-keyring", keyrings.no_default_keyring),
    ];
    let mut all: Vec<OsString> = switches.iter().filter(|it| it.1).map(|it| it.0.into()).collect();
    let mut add = |name: &str, value: OsString| all.extend([name.into(), value]);
    add("--keyid-format", args.keyid_format.as_deref().unwrap_or("long").into());
    let is_piped = args.file(1) == Path::new("-") && args.status_file.is_none();
    if let Some(descriptor) = args.status_fd.or(is_piped.then_some(2)) {
        add("--status-fd", descriptor.to_string().into());
    }
    args.status_file.iter().for_each(|path| add("--status-file", path.into()));
    args.output.iter().for_each(|path| add("--output", path.into()));
    args.weak_digest.iter().for_each(|name| add("--weak-digest", name.into()));
    keyrings.homedir.iter().for_each(|path| add("--homedir", path.into()));
    keyrings.keyring.iter().for_each(|path| add("--keyring", path.into()));
    all.extend(["--verify".into(), "--".into()]);
    all.extend(args.files.iter().cloned().map(PathBuf::into_os_string));
    all
}
