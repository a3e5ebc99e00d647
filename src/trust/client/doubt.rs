//! What is wrong with a server's certificate, and how far a person may pardon it.

use url::Url;

use crate::trust::{Certificate, Error, Problem, ProblemKind, Verdict};

#[derive(Clone, Debug)]
pub struct Doubt {
    pub certificate: Certificate,
    pub problems: Vec<Problem>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Pardon {
    /// Revoked, forged or otherwise broken: nobody is asked.
    Never,
    /// Wrong dates or a wrong name.
    Temporary,
    /// An unknown CA and nothing else.
    Forever,
}

impl Doubt {
    /// `None` if the verdict on this chain found nothing wrong.
    pub fn about(chain: &[Certificate], verdict: &Verdict) -> Result<Option<Self>, Error> {
        let leaf = chain.first().ok_or_else(|| Error::new("the server sent no certificate"))?;
        let rejected = verdict.clone().accepted().err();
        Ok(rejected.map(|why| Self { certificate: leaf.clone(), problems: why.problems }))
    }

    /// Whether having pardoned this doubt pardons `other` too.
    pub fn covers(&self, other: &Self) -> bool {
        let pardoned = |kind| self.problems.iter().any(|problem| problem.kind == kind);
        self.certificate == other.certificate
            && other.pardon() != Pardon::Never
            && other.problems.iter().all(|problem| pardoned(problem.kind))
    }

    pub fn pardon(&self) -> Pardon {
        use ProblemKind::{Expired, NotYetValid, UnknownCa, WrongName};
        let each = self.problems.iter().map(|problem| match problem.kind {
            UnknownCa => Pardon::Forever,
            Expired | NotYetValid | WrongName => Pardon::Temporary,
            _ => Pardon::Never,
        });
        each.min().unwrap_or(Pardon::Never)
    }
}

/// A server's `host:port`.
pub fn address(url: &Url) -> String {
    let port = url.port_or_known_default().unwrap_or(443);
    format!("{}:{port}", url.host_str().unwrap_or_default())
}
