//! Whether to trust a server that no known CA vouches for: the rules, the prompt, and the
//! servers remembered on disk. No option ignores a problem.

mod doubt;
mod probe;
mod prompt;
mod remembered;

use std::path::PathBuf;

use rustls::ClientConfig;
use url::Url;

use super::{Certificate, Error, Identity, Policy, Purpose, Verifier, When, tls};
pub use doubt::{Doubt, Pardon, address};
pub use probe::probe;
use prompt::Answer;
pub use remembered::{Remembered, Server};

#[derive(Clone, Default)]
pub struct Options {
    /// CAs to trust in place of the system's, and any CRLs.
    pub ca_file: Option<PathBuf>,
    pub identity: Option<Identity>,
    pub revocation: Policy,
}

/// The TLS configuration for calling `url`. Looks at the server first, and if it is in doubt asks
/// on the terminal, or with no terminal refuses.
pub fn config(url: &Url, options: &Options) -> Result<ClientConfig, Error> {
    let identity = options.identity.as_ref();
    if url.scheme() != "https" {
        let refuse = |_: &[Certificate], _: &str| Err(Error::new("use the server's https:// URL"));
        return tls::client_config_judged_by(refuse, identity);
    }
    let verifier = options.verifier()?;
    let remembered = Remembered::for_this_user();
    // If the server cannot be reached, the request itself will say so, or will be judged below.
    let seen = examine(url, &verifier).ok();
    let mut approved = None;
    if let Some((chain, doubt)) = seen {
        if let Some(doubt) = doubt {
            settle(url, &doubt, &remembered)?;
        }
        approved = chain.first().map(Certificate::fingerprint);
    }

    let url = url.clone();
    let judge = move |chain: &[Certificate], host: &str| {
        let same_host = url.host_str().is_some_and(|own| own.trim_matches(['[', ']']) == host);
        if same_host && approved.is_some() && approved == chain.first().map(|c| c.fingerprint()) {
            return Ok(());
        }
        let verdict = verifier.verify_offline(chain, &Purpose::Server(host.into()), When::Now);
        match Doubt::about(chain, &verdict)? {
            Some(doubt) if !remembered.pardons(&doubt) => {
                Err(prompt::refusal(&url, &doubt, remembered.at(&address(&url)).as_ref()))
            }
            _ => Ok(()),
        }
    };
    tls::client_config_judged_by(judge, identity)
}

impl Options {
    pub fn verifier(&self) -> Result<Verifier, Error> {
        let verifier = match &self.ca_file {
            Some(path) => Verifier::from_file(path)?,
            None => Verifier::new(Verifier::system_anchors().to_vec())?,
        };
        Ok(verifier.with_revocation(self.revocation.into()))
    }
}

/// The server's chain, and what is wrong with it. It blocks, on a thread and a runtime of its
/// own, so that the caller may have a runtime or not.
pub fn examine(url: &Url, verifier: &Verifier) -> Result<(Vec<Certificate>, Option<Doubt>), Error> {
    let work = || {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
        runtime.map_err(Error::new)?.block_on(async {
            let chain = probe(url).await?;
            let host = url.host_str().unwrap_or_default().to_owned();
            let verdict = verifier.verify(&chain, &Purpose::Server(host)).await;
            Doubt::about(&chain, &verdict).map(|doubt| (chain, doubt))
        })
    };
    let outcome = std::thread::scope(|scope| scope.spawn(work).join());
    outcome.map_err(|_| Error::new("the check of the server's certificate crashed"))?
}

fn settle(url: &Url, doubt: &Doubt, remembered: &Remembered) -> Result<(), Error> {
    if remembered.pardons(doubt) {
        return Ok(());
    }
    let before = remembered.at(&address(url));
    match prompt::ask(url, doubt, before.as_ref())? {
        Answer::Temporarily => Ok(()),
        Answer::Forever => remembered.add(&address(url), &doubt.certificate),
    }
}
