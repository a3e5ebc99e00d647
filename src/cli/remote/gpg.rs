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
    formats::openpgp::{PublicKey, Signature, key_id},
    protocol::{KeyName, Time, typed},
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
    let name = key_name(args, args.local_user.as_deref())?;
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
    let unrevoked = key.before_revocation();
    let (is_revoked, key) = (unrevoked.is_some(), unrevoked.unwrap_or(key));
    let (info, issuer) = (key.info()?, signature.issuer().unwrap_or_default());
    let (user, key_id) = (printable(&info.user_id), key_id(&issuer));
    status(args, "NEWSIG")?;
    let good = key.verify_detached(&bytes, &mut io::stdin().lock()).or_else(|error| {
        status(args, &format!("BADSIG {key_id} {user}"))?;
        Err(Failure::Failed(format!("BAD signature from \"{user}\": {error}")))
    })?;
    let (time, (algorithm, hash)) = (Time::from(good.created), signature.algorithm_ids());
    let (signer, primary, day) = (good.signing_fingerprint, good.fingerprint, time.format("%F"));
    let unix = time.unix();
    let expired = info.expires.filter(|expires| *expires <= SystemTime::now());
    let verdict = match (expired, is_revoked) {
        (Some(_), _) => "EXPKEYSIG",
        (None, true) => "REVKEYSIG",
        (None, false) => "GOODSIG",
    };
    status(args, &format!("{verdict} {key_id} {user}"))?;
    let details = format!("{} 0 {algorithm} {hash} 00", signature.version());
    status(args, &format!("VALIDSIG {signer} {day} {unix} 0 {details} {primary}"))?;
    if is_revoked {
        return Err(Failure::Failed(format!(
            "the signature is from \"{user}\", but the key {primary} is revoked"
        )));
    }
    if let Some(since) = expired.map(Time::from) {
        return Err(Failure::Failed(format!(
            "the signature from \"{user}\" is good, but the key {primary} expired at {since}"
        )));
    }
    status(args, "TRUST_FULLY 0 pgp")?;
    Ok(writeln!(io::stderr(), "Good signature from \"{user}\", key {primary}, made {time}")?)
}

/// The key that this repository signs with, if it is set and the server answers.
fn configured_key(args: &Args) -> Option<PublicKey> {
    let setting = Command::new("git").args(["config", "user.signingkey"]).output().ok();
    let setting = setting.and_then(|output| String::from_utf8(output.stdout).ok());
    let name = key_name(args, setting.as_deref()).ok()?;
    published(args, &name).ok()
}

fn published(args: &Args, name: &KeyName) -> Outcome<PublicKey> {
    args.server.connect(Access::Public)?.public_key(name).map_err(failure)
}

/// The key that git asks for. `CHANCERY_KEY` stands in only if git names none, or describes that one.
fn key_name(args: &Args, from_git: Option<&str>) -> Outcome<KeyName> {
    let usual = env::var("CHANCERY_KEY").ok().and_then(|name| name.trim().parse::<KeyName>().ok());
    let Some(wanted) = from_git.map(str::trim).filter(|it| !it.is_empty() && !is_committer(it))
    else {
        let message = "no key: run `git config user.signingkey NAME`, or set CHANCERY_KEY";
        return usual.ok_or(Failure::Usage(message.into()));
    };
    let (name, id) =
        (wanted.parse::<KeyName>().ok(), typed::key_id(wanted).filter(|id| id.len() >= 8));
    // An address or a key id can also be a key's name, so those are compared first.
    if let Some(usual) = usual.filter(|_| name.is_none() || id.is_some() || wanted.contains('@')) {
        let key = published(args, &usual)?;
        let key = key.before_revocation().unwrap_or(key).info()?;
        let is_its_id = |id: String| {
            [&key.fingerprint, &key.signing_fingerprint]
                .iter()
                .any(|it| it.ends_with(&id) || key_id(it) == id)
        };
        let address = format!("<{}>", wanted.trim_matches(['<', '>']).to_lowercase());
        if id.is_some_and(is_its_id)
            || key.user_id == wanted
            || key.user_id.to_lowercase().contains(&address)
        {
            return Ok(usual);
        }
    }
    name.ok_or_else(|| {
        Failure::Usage(format!(
            "\"{}\" is not a key's name on the server, and does not describe the key in CHANCERY_KEY; \
             give the key's name",
            printable(wanted)
        ))
    })
}

/// With no signing key set, git passes the committer's name and address.
fn is_committer(wanted: &str) -> bool {
    let identity = || Command::new("git").args(["var", "GIT_COMMITTER_IDENT"]).output().ok();
    wanted.ends_with('>') && identity().is_some_and(|it| it.stdout.starts_with(wanted.as_bytes()))
}

fn status(args: &Args, line: &str) -> io::Result<()> {
    match args.status_fd.as_str() {
        "1" => writeln!(io::stdout(), "[GNUPG:] {line}"),
        _ => writeln!(io::stderr(), "[GNUPG:] {line}"),
    }
}
