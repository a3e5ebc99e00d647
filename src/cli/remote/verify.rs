//! `chancery verify`: checks signatures on this machine, against keys from a file or a server's
//! public key. The files are never uploaded.

use std::{
    fs::File,
    io::Read,
    path::{Path, PathBuf},
};

use serde_json::json;

use super::{
    calling::{Access, ServerArgs, failure},
    verify_named::{NamedArgs, Verdict},
};
use crate::{
    cli::{Failure, Outcome, terminal::show},
    client::{self, AnyKey},
    formats::{
        openpgp::{self, PublicKey},
        x509::Chain,
    },
    protocol::{KeyName, Time},
    trust::{Bundle, Certificate},
};

#[derive(clap::Args)]
pub struct Args {
    /// Packages, programs, kernel modules, directories of them, clear-signed texts, signatures, or data beside its signature
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Trust the OpenPGP keys or X.509 certificates in this file. No server is called
    #[arg(long, value_name = "FILE")]
    public_key: Vec<PathBuf>,
    /// Trust the server's key of this name. Repeat it for more
    #[arg(
        long,
        short,
        env = "CHANCERY_KEY",
        value_name = "NAME",
        value_delimiter = ',',
        required_unless_present = "public_key"
    )]
    key: Vec<KeyName>,
    /// The detached signature, if it is not FILE.sig or FILE.asc
    #[arg(long, value_name = "FILE")]
    signature: Option<PathBuf>,
    /// Print the verdicts as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    named: NamedArgs,
    #[command(flatten)]
    server: ServerArgs,
}

pub fn run(args: &Args) -> Outcome {
    let keys = trusted_keys(args)?;
    match args.named.check(&args.files, &keys, &args.server)? {
        Some(verdicts) => report(verdicts.into_iter(), args.json),
        None => {
            let (keys, chains) = (AnyKey::open_pgp(&keys), AnyKey::x509(&keys));
            report(check_files(args, &keys, &chains), args.json)
        }
    }
}

fn check_files(args: &Args, keys: &[PublicKey], chains: &[Chain]) -> impl Iterator<Item = Verdict> {
    let below = move |path: &PathBuf| match chains {
        [] => Vec::from_iter(client::packages_below(path)),
        _ => Vec::from_iter(client::signed_below(path)),
    };
    args.files.iter().flat_map(below).map(move |(source, fault)| {
        let verdict = match fault {
            Some(fault) => Err(client::Error::File(fault)),
            None => client::check_any(&source, args.signature.as_deref(), (keys, chains)),
        };
        (source.to_string(), verdict)
    })
}

fn report(checked: impl Iterator<Item = Verdict>, json: bool) -> Outcome {
    let (mut verdicts, mut bad) = (Vec::new(), 0);
    for (file, verdict) in checked {
        bad += usize::from(verdict.is_err());
        match (verdict.map(|(key, time)| (key, time.map(Time::from))), json) {
            (Ok((key, time)), false) => {
                let at = time.map(|time| format!(" at {time}")).unwrap_or_default();
                show::line(&format!("{file}: good, signed by {key}{at}"))?
            }
            (Err(error), false) => show::line(&format!("{file}: BAD: {error}"))?,
            (Ok((key, time)), true) => {
                verdicts
                    .push(json!({"file": file, "good": true, "fingerprint": key, "time": time}));
            }
            (Err(error), true) => {
                verdicts.push(json!({"file": file, "good": false, "error": error.to_string()}));
            }
        }
    }
    if json {
        show::json(&json!({"good": verdicts.len() - bad, "bad": bad, "files": verdicts}))?;
    }
    if bad > 0 { Err(Failure::Reported) } else { Ok(()) }
}

fn trusted_keys(args: &Args) -> Outcome<Vec<AnyKey>> {
    if args.public_key.is_empty() {
        let server = args.server.connect(Access::Public)?;
        return args.key.iter().map(|name| server.any_key(name).map_err(failure)).collect();
    }
    let mut keys = Vec::new();
    for path in &args.public_key {
        let named = |error| Failure::Usage(format!("{}: {error}", path.display()));
        keys.extend(read_keys(path).map_err(named)?);
    }
    Ok(keys)
}

fn read_keys(path: &Path) -> client::Result<Vec<AnyKey>> {
    let mut bytes = Vec::new();
    File::open(path)?.take(openpgp::MAX_INPUT as u64 + 1).read_to_end(&mut bytes)?;
    if let Ok(certificates) = Bundle::parse(&bytes).and_then(Bundle::into_certificates) {
        let alone = |one: &Certificate| Ok(AnyKey::X509(Chain::new(vec![one.x509().clone()])?));
        return certificates.iter().map(alone).collect();
    }
    if bytes.windows(16).any(|it| it == b"BEGIN PUBLIC KEY") {
        return Err(client::Error::File("this is a bare public key; give its certificate".into()));
    }
    let keys = PublicKey::all_from_bytes(&bytes)?;
    Ok(keys.into_iter().map(|key| AnyKey::OpenPgp(key.into())).collect())
}
