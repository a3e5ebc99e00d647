//! Standing in for gpg, as git calls it. Signing goes to the server. Verifying is done here for the
//! configured key, and is handed to the real gpg for any other.

use std::{
    env,
    ffi::OsString,
    fs,
    io::{self, Write},
    os::unix::process::CommandExt,
    path::{Path, PathBuf},
    process::Command,
    time::SystemTime,
};

use super::calling::{Access, ServerArgs, failure};
use crate::{
    cli::{Failure, Outcome},
    client::{Destination, Signing, Source},
    formats::openpgp::{PublicKey, Signature},
    protocol::{KeyName, Time},
    trust::printable,
};

#[derive(clap::Args)]
pub struct Args {
    /// Sign standard input
    #[arg(short = 'b', long, required_unless_present = "verify")]
    detach_sign: bool,
    #[arg(short, long, hide = true)]
    sign: bool,
    /// Armor the signature
    #[arg(short, long)]
    armor: bool,
    /// The key's name on the server, which git takes from user.signingkey. Else CHANCERY_KEY
    #[arg(short = 'u', long, value_name = "NAME")]
    local_user: Option<String>,
    /// Check this signature over standard input
    #[arg(long, value_name = "FILE", conflicts_with = "detach_sign")]
    verify: Option<PathBuf>,
    #[arg(hide = true, value_parser = ["-"])]
    input: Option<String>,
    /// Where gpg's status lines go
    #[arg(long, value_parser = ["1", "2"], default_value = "2", value_name = "FD")]
    status_fd: String,
    #[arg(long, hide = true)]
    keyid_format: Option<String>,
    #[command(flatten)]
    server: ServerArgs,
}

/// The command line. `gpg.program` cannot hold a subcommand, so git's own options stand for one.
pub fn arguments() -> Vec<OsString> {
    let mut arguments: Vec<OsString> = env::args_os().collect();
    let first = arguments.get(1).and_then(|first| first.to_str()).unwrap_or_default();
    if ["--status-fd", "--keyid-format", "-bsau"].iter().any(|option| first.starts_with(option)) {
        arguments.insert(1, "gpg".into());
    }
    arguments
}

pub fn run(args: &Args) -> Outcome {
    match &args.verify {
        Some(signature) => verify(args, signature),
        None => sign(args),
    }
}

fn sign(args: &Args) -> Outcome {
    let name = key_name(args.local_user.as_deref()).ok_or(Failure::Usage(
        "no key: run `git config user.signingkey NAME`, or set CHANCERY_KEY".into(),
    ))?;
    let connection = args.server.connect(Access::Signing(&name))?;
    let signed = Signing::new(&connection, &name, true)
        .and_then(|signing| signing.detached(&Source::Stdin.open()?, args.armor))
        .map_err(failure)?;
    Destination::Stdout.write(&signed)?;
    for signature in Signature::parse(&signed)? {
        let ((algorithm, hash), issuer) = (signature.algorithm_ids(), signature.issuer());
        let created = Time::from(signature.created().unwrap_or(SystemTime::now())).unix();
        let issuer = issuer.unwrap_or_default();
        // git looks for the second line, and only after a line break.
        status(args, &format!("BEGIN_SIGNING H{hash}"))?;
        status(args, &format!("SIG_CREATED D {algorithm} {hash} 00 {created} {issuer}"))?;
    }
    Ok(())
}

fn verify(args: &Args, path: &Path) -> Outcome {
    let bytes = fs::read(path)?;
    let own = configured_key(args).and_then(|key| {
        let signatures = Signature::parse(&bytes).ok().filter(|all| all.len() == 1)?;
        signatures.into_iter().find(|signature| key.is_issuer(signature)).map(|it| (key, it))
    });
    let Some((key, signature)) = own else {
        let status = format!("--status-fd={}", args.status_fd);
        let mut gpg = Command::new("gpg");
        let error =
            gpg.args(["--keyid-format=long", &status, "--verify"]).arg(path).arg("-").exec();
        return Err(Failure::Failed(format!(
            "another key signed this, and gpg did not start: {error}"
        )));
    };
    let (user, issuer) = (printable(&key.info()?.user_id), signature.issuer().unwrap_or_default());
    let key_id = issuer.get(issuer.len().saturating_sub(16)..).unwrap_or_default();
    status(args, "NEWSIG")?;
    let good = key.verify_detached(&bytes, &mut io::stdin().lock()).or_else(|error| {
        status(args, &format!("BADSIG {key_id} {user}"))?;
        Err(Failure::Failed(format!("BAD signature from \"{user}\": {error}")))
    })?;
    let (time, (algorithm, hash)) = (Time::from(good.created), signature.algorithm_ids());
    let (signer, primary, day) = (good.signing_fingerprint, good.fingerprint, time.format("%F"));
    let unix = time.unix();
    status(args, &format!("GOODSIG {key_id} {user}"))?;
    status(args, &format!("VALIDSIG {signer} {day} {unix} 0 4 0 {algorithm} {hash} 00 {primary}"))?;
    status(args, "TRUST_FULLY 0 pgp")?;
    Ok(writeln!(io::stderr(), "Good signature from \"{user}\", key {primary}, made {time}")?)
}

/// The key that this repository signs with, if it is set and the server answers.
fn configured_key(args: &Args) -> Option<PublicKey> {
    let setting = Command::new("git").args(["config", "user.signingkey"]).output().ok();
    let setting = setting.and_then(|output| String::from_utf8(output.stdout).ok());
    let name = key_name(setting.as_deref())?;
    args.server.connect(Access::Public).ok()?.public_key(&name).ok()
}

/// With no signing key set, git passes the committer's name and address, which names no key.
fn key_name(from_git: Option<&str>) -> Option<KeyName> {
    let parse = |name: &str| name.trim().parse().ok();
    from_git.and_then(parse).or_else(|| parse(&env::var("CHANCERY_KEY").ok()?))
}

fn status(args: &Args, line: &str) -> io::Result<()> {
    match args.status_fd.as_str() {
        "1" => writeln!(io::stdout(), "[GNUPG:] {line}"),
        _ => writeln!(io::stderr(), "[GNUPG:] {line}"),
    }
}
