//! `chancery cert delegate`: writes a proxy certificate, its key and its chain to one file. It
//! calls no server.

use std::{
    fs,
    io::{Read, Write},
    path::{Path, PathBuf},
};

use zeroize::Zeroizing;

use crate::{
    cli::{Failure, Outcome, outcome::usage, terminal::show},
    trust::{
        Bundle, Identity, Rights,
        proxy::{Delegation, Passes},
        time::rfc3339,
    },
};

const POLICY_LIMIT: usize = 16 * 1024;

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("rights").required(true))]
pub struct Args {
    /// Your certificate, or a proxy of it: PEM, DER or PKCS#12
    #[arg(long, value_name = "FILE")]
    cert: PathBuf,
    /// Its private key, unless that is in the same file
    #[arg(long, value_name = "FILE")]
    key: Option<PathBuf>,
    /// A file with the private key's passphrase
    #[arg(long, value_name = "FILE")]
    passphrase_file: Option<PathBuf>,
    /// The rights to pass on, as text:sign-rpm:KEY, hex:BYTES or file:PATH. Several are joined
    #[arg(long, value_name = "TAG:VALUE", group = "rights")]
    policy: Vec<String>,
    /// Pass on all your rights, administration included
    #[arg(long, group = "rights")]
    inherit_all: bool,
    /// Pass on no rights
    #[arg(long, group = "rights")]
    independent: bool,
    /// How long it lasts: 90s, 30m, 12h, 7d
    #[arg(long, value_name = "TIME", default_value = "1h", value_parser = seconds)]
    lifetime: i64,
    /// How many further proxies may be made under it
    #[arg(long, value_name = "N", default_value_t = 0)]
    path_length: u32,
    /// Where to write it, readable only by you. An earlier proxy there is replaced
    #[arg(long, short, value_name = "FILE")]
    out: PathBuf,
}

pub fn run(args: Args) -> Outcome {
    let passes = match (args.inherit_all, args.independent) {
        (true, _) => Passes::All,
        (_, true) => Passes::Nothing,
        _ => Passes::Policy(policy(&args.policy)?),
    };
    let issuer =
        Identity::load_asking(&args.cert, args.key.as_deref(), args.passphrase_file.as_deref())?;
    let delegation =
        Delegation { passes, seconds: args.lifetime, path_length: Some(args.path_length) };
    let proxy = delegation.issue(&issuer)?;
    write(&args.out, &proxy)?;
    show::verbatim(format!(
        "Wrote {}, valid until {}.",
        args.out.display(),
        rfc3339(proxy.leaf().not_after())
    ))
}

/// Joins the parts with nothing between them, as OpenSSL does.
fn policy(parts: &[String]) -> Outcome<Vec<u8>> {
    let mut policy = Vec::new();
    for part in parts {
        match part.split_once(':') {
            Some(("text", text)) => policy.extend(text.as_bytes()),
            Some(("hex", digits)) => policy.extend(
                hex::decode(digits.replace(':', ""))
                    .map_err(|_| usage("after hex: come pairs of hexadecimal digits"))?,
            ),
            Some(("file", path)) => {
                let mut bytes = Vec::new();
                fs::File::open(path)
                    .and_then(|file| file.take(POLICY_LIMIT as u64 + 1).read_to_end(&mut bytes))
                    .map_err(|error| usage(format!("{path}: {error}")))?;
                policy.extend(crate::text_file::without_bom(&bytes).iter());
            }
            _ => {
                return Err(usage(
                    "a policy starts with text:, hex: or file:, as in text:sign-rpm:KEY",
                ));
            }
        }
    }
    if policy.len() > POLICY_LIMIT {
        return Err(usage("the policy is larger than 16 KiB"));
    }
    let rights = Rights::parse(&policy).map_err(usage)?.list();
    // Two rights given as two parts would run together into one that names no key.
    if let Some(right) = rights.iter().find(|right| right.matches(':').count() > 1) {
        return Err(usage(format!("\"{right}\" is not a right; put a comma between rights")));
    }
    if rights.is_empty() {
        return Err(usage("the policy lists no right; for a proxy with none, use --independent"));
    }
    Ok(policy)
}

fn seconds(text: &str) -> Result<i64, &'static str> {
    let units = [('s', 1), ('m', 60), ('h', 3600), ('d', 86_400)];
    let parsed = units.into_iter().find_map(|(suffix, unit)| {
        Some(i64::from(text.strip_suffix(suffix)?.parse::<u32>().ok()?) * unit)
    });
    parsed.filter(|seconds| *seconds > 0).ok_or("write a time such as 90s, 30m, 12h or 7d")
}

/// The proxy, its key, then the chain: the order of Globus's proxy files, which curl reads too.
fn write(path: &Path, proxy: &Identity) -> Outcome {
    let failed = |cause: &dyn ToString| {
        Failure::Failed(format!("{}: {}", path.display(), cause.to_string()))
    };
    let is_proxy = |bundle: Bundle| bundle.certificates.first().is_some_and(|one| one.is_proxy());
    if path.exists() {
        if !path.is_file() || !Bundle::read(path).is_ok_and(is_proxy) {
            return Err(failed(&"exists and is not a proxy; choose another name"));
        }
        fs::remove_file(path).map_err(|error| failed(&error))?;
    }
    let key = Zeroizing::new(proxy.key().private_key_to_pem_pkcs8()?);
    let chain: String = proxy.chain().iter().skip(1).map(|one| one.pem()).collect();
    let mut options = fs::File::options();
    std::os::unix::fs::OpenOptionsExt::mode(options.write(true).create_new(true), 0o600);
    let mut file = options.open(path).map_err(|error| failed(&error))?;
    [proxy.leaf().pem().as_bytes(), &key, chain.as_bytes()]
        .iter()
        .try_for_each(|part| file.write_all(part))
        .map_err(|error| failed(&error))
}
