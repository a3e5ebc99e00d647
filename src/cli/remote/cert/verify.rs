//! `chancery cert verify`: checks one chain against the given CAs, and explains the verdict. It
//! keeps nothing between runs.

use std::path::PathBuf;

use url::Url;

use crate::{
    cli::{Failure, Outcome, block_on, outcome::usage, terminal::show},
    trust::{Bundle, Certificate, Crl, Policy, Purpose, Report, Settings, Verifier, When, time},
};

#[derive(clap::Args)]
pub struct Args {
    /// The certificates to check, leaf first
    chain: PathBuf,
    /// A file of trusted CAs. Repeat it for more
    #[arg(long, value_name = "FILE", required = true)]
    ca: Vec<PathBuf>,
    /// offline, soft, ev-relaxed, ev, or the policy's bits as 0xNN
    #[arg(long, value_name = "PRESET|0xNN", default_value = "offline")]
    revocation: Policy,
    /// A file of CRLs. Repeat it for more
    #[arg(long, value_name = "FILE")]
    crl: Vec<PathBuf>,
    /// An OCSP responder to ask before any that the certificates name
    #[arg(long, value_name = "URL", value_parser = Settings::parse_responder)]
    ocsp_responder: Option<Url>,
    /// Accept proxy certificates (RFC 3820)
    #[arg(long)]
    allow_proxy: bool,
    /// What the certificate must be fit for
    #[arg(long, value_enum, conflicts_with = "host")]
    purpose: Option<Use>,
    /// Check it as the certificate of a server with this name or address
    #[arg(long)]
    host: Option<String>,
    /// Judge it as of this time (RFC 3339), from the given files alone
    #[arg(long, value_name = "TIME", value_parser = time::parse)]
    at: Option<i64>,
    /// Print the verdict as JSON
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Use {
    /// Signing in over TLS
    Client,
    /// Signing changesets
    Signing,
}

pub fn run(args: Args) -> Outcome {
    let mut presented = Bundle::read(&args.chain).map_err(usage)?;
    let mut crls = std::mem::take(&mut presented.crls);
    let in_file = |path: &PathBuf, error| usage(format!("{}: {error}", path.display()));
    let chain = presented.into_chain().map_err(|error| in_file(&args.chain, error))?;
    let mut anchors = Vec::new();
    for path in &args.ca {
        let mut bundle = Bundle::read(path).map_err(usage)?;
        crls.append(&mut bundle.crls);
        anchors.extend(bundle.into_certificates().map_err(|error| in_file(path, error))?);
    }
    for path in &args.crl {
        let found = Bundle::read(path).map_err(usage)?.crls;
        if found.is_empty() {
            return Err(usage(format!("{}: found no CRL in it", path.display())));
        }
        crls.extend(found);
    }
    warn_of_unused(&crls, &[&chain[..], &anchors].concat());

    let purpose = match (args.host, args.purpose) {
        (Some(host), _) => Purpose::Server(host),
        (_, Some(Use::Client)) => Purpose::Client,
        (_, Some(Use::Signing)) => Purpose::Signing,
        (None, None) => Purpose::Any,
    };
    let verifier = Verifier::new(anchors)?
        .with_crls(crls)
        .with_proxies(args.allow_proxy)
        .with_revocation(Settings { responder: args.ocsp_responder, ..args.revocation.into() });
    let verdict = match args.at {
        Some(time) => verifier.verify_offline(&chain, &purpose, When::At(time)),
        None => block_on(async { Ok(verifier.verify(&chain, &purpose).await) })?,
    };
    let report = Report::from(&verdict);
    show::verbatim(if args.json { show::json_text(&report)? } else { report.to_string() })?;
    if report.accepted { Ok(()) } else { Err(Failure::Reported) }
}

fn warn_of_unused(crls: &[Crl], certificates: &[Certificate]) {
    for crl in crls.iter().filter(|crl| !certificates.iter().any(|ca| crl.is_signed_by(ca))) {
        eprintln!("warning: ignoring a CRL of \"{}\": no CA given here signed it", crl.issuer());
    }
}
