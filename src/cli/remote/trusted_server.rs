//! `chancery server`: the servers that this user trusts by fingerprint. The list is kept on this
//! machine, and no credentials are sent.

use std::path::PathBuf;

use serde_json::json;
use url::Url;

use crate::{
    cli::{Failure, Outcome, terminal::show},
    trust::{
        Fingerprint, Rejected, Summary,
        client::{self, Options, Pardon, Remembered, address},
        printable,
    },
};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Trust a server's certificate forever, if an unknown CA is its only problem
    Trust {
        #[arg(value_parser = https_url)]
        url: Url,
        /// The certificate's SHA-256 fingerprint, as the server's admin gave it to you
        #[arg(long)]
        fingerprint: Fingerprint,
        /// CAs to use in place of the system's, and any CRLs
        #[arg(long, value_name = "FILE")]
        ca_file: Option<PathBuf>,
    },
    /// List the servers that you trust forever
    List {
        /// Print them as JSON
        #[arg(long)]
        json: bool,
    },
    /// Stop trusting a server
    Forget {
        /// Its URL, its HOST:PORT, or its certificate's fingerprint
        server: String,
    },
}

pub fn run(command: Command) -> Outcome {
    let remembered = Remembered::for_this_user();
    match command {
        Command::Trust { url, fingerprint, ca_file } => {
            trust(&remembered, &url, fingerprint, &Options { ca_file, ..Options::default() })
        }
        Command::List { json } => list(&remembered, json),
        Command::Forget { server } => forget(&remembered, &server),
    }
}

fn trust(remembered: &Remembered, url: &Url, wanted: Fingerprint, options: &Options) -> Outcome {
    let address = address(url);
    let (chain, doubt) = client::examine(url, &options.verifier()?)?;
    if let Some(shown) = chain.first().map(|leaf| leaf.fingerprint()).filter(|one| *one != wanted) {
        return Err(Failure::Failed(format!(
            "{address} shows another certificate, {shown}; nothing was trusted"
        )));
    }
    let Some(doubt) = doubt else {
        return show::verbatim(format!("{address} is trusted already, through its CA."));
    };
    if doubt.pardon() != Pardon::Forever {
        let why = Rejected { problems: doubt.problems };
        return Err(Failure::Failed(format!("only an unknown CA can be pardoned forever: {why}")));
    }
    remembered.add(&address, &doubt.certificate)?;
    show::verbatim(format!("Trusted {address}."))
}

fn list(remembered: &Remembered, as_json: bool) -> Outcome {
    let servers = remembered.list();
    if as_json {
        let items = servers.iter().map(|server| {
            json!({"addresses": server.addresses, "certificate": Summary::from(&server.certificate)})
        });
        return show::json(&json!({"items": items.collect::<Vec<_>>()}));
    }
    if servers.is_empty() {
        eprintln!("You trust no server by its fingerprint.");
    }
    for server in servers {
        let Summary { subject, not_after, fingerprint, .. } = Summary::from(&server.certificate);
        let addresses = printable(&Vec::from_iter(server.addresses).join(", "));
        show::verbatim(format!("{addresses}\n  {subject}, until {not_after}\n  {fingerprint}"))?;
    }
    Ok(())
}

fn forget(remembered: &Remembered, server: &str) -> Outcome {
    let by_address = || remembered.at(&address(&https_url(server).ok()?));
    let fingerprint = server.parse().ok().or_else(|| Some(by_address()?.certificate.fingerprint()));
    match fingerprint {
        Some(fingerprint) if remembered.forget(fingerprint)? => {
            show::verbatim(format!("Forgot {fingerprint}."))
        }
        _ => Err(Failure::Failed(format!(
            "{} is not a trusted server; see `chancery server list`",
            printable(server)
        ))),
    }
}

fn https_url(text: &str) -> Result<Url, &'static str> {
    let url = if text.contains("://") { text.parse() } else { format!("https://{text}").parse() };
    url.ok().filter(|url: &Url| url.scheme() == "https").ok_or("give an https:// URL or HOST:PORT")
}
