//! A verdict as plain data, for JSON, the portal and the terminal.

use std::fmt;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Certificate, ProblemKind, Verdict, time::rfc3339};

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = CertificateReport)]
pub struct Report {
    pub accepted: bool,
    /// The end-entity certificate's common name, or its subject if it has not exactly one.
    /// Never a proxy's. Null unless accepted.
    pub identity: Option<String>,
    /// Each as `operation:key`. `*:*` is everything that the user may sign.
    pub rights: Vec<String>,
    /// A proxy has narrowed the rights, so the chain cannot administer or make tokens.
    pub narrowed: bool,
    pub problems: Vec<ReportedProblem>,
    /// The path, leaf first.
    pub certificates: Vec<ReportedLink>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct ReportedProblem {
    #[schema(value_type = String)]
    pub code: ProblemKind,
    /// The index in `certificates`.
    pub depth: usize,
    pub message: String,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct ReportedLink {
    #[serde(flatten)]
    pub certificate: Summary,
    /// `proxy`, `end-entity` or `ca`.
    pub role: String,
    pub trusted: bool,
    pub revocation: String,
}

/// What people are shown of a certificate.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = CertificateSummary)]
pub struct Summary {
    pub subject: String,
    pub issuer: String,
    pub not_before: String,
    pub not_after: String,
    /// SHA-256, in hexadecimal.
    pub fingerprint: String,
}

impl From<&Verdict> for Report {
    fn from(verdict: &Verdict) -> Self {
        let accepted = verdict.clone().accepted().ok();
        let accepted = accepted.as_ref();
        let name = |one: &Certificate| one.common_name().unwrap_or_else(|_| one.subject());
        let problems = verdict.problems().iter().map(|problem| ReportedProblem {
            code: problem.kind,
            depth: problem.depth,
            message: problem.message.clone(),
        });
        let certificates = verdict.path().iter().map(|link| ReportedLink {
            certificate: (&link.certificate).into(),
            role: link.role.to_string(),
            trusted: link.trusted,
            revocation: link.revocation.to_string(),
        });
        Self {
            accepted: accepted.is_some(),
            identity: accepted.map(|accepted| name(accepted.end_entity())),
            rights: accepted.map(|accepted| accepted.rights().list()).unwrap_or_default(),
            narrowed: accepted.is_some_and(|accepted| accepted.rights().is_narrowed()),
            problems: problems.collect(),
            certificates: certificates.collect(),
        }
    }
}

impl From<&Certificate> for Summary {
    fn from(certificate: &Certificate) -> Self {
        Self {
            subject: certificate.subject(),
            issuer: certificate.issuer(),
            not_before: rfc3339(certificate.not_before()),
            not_after: rfc3339(certificate.not_after()),
            fingerprint: certificate.fingerprint().to_string(),
        }
    }
}

impl Report {
    pub fn problems_at(&self, depth: usize) -> Vec<&str> {
        let own = self.problems.iter().filter(|problem| problem.depth == depth);
        own.map(|problem| problem.message.as_str()).collect()
    }

    pub fn rights_in_words(&self) -> String {
        match (self.narrowed, self.rights.is_empty()) {
            (_, true) => "none".into(),
            (false, _) => "all of the user's".into(),
            (true, _) => self.rights.join(", "),
        }
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        for (depth, link) in self.certificates.iter().enumerate() {
            let Summary { subject, issuer, not_before, not_after, fingerprint } = &link.certificate;
            let trusted = if link.trusted { ", trusted" } else { "" };
            writeln!(f, "{depth}: {subject} ({}{trusted})", link.role)?;
            writeln!(f, "   issuer       {issuer}")?;
            writeln!(f, "   valid        {not_before} to {not_after}")?;
            writeln!(f, "   fingerprint  {fingerprint}")?;
            writeln!(f, "   revocation   {}", link.revocation)?;
            for problem in self.problems_at(depth) {
                writeln!(f, "   PROBLEM      {problem}")?;
            }
        }
        for problem in self.problems.iter().filter(|one| one.depth >= self.certificates.len()) {
            writeln!(f, "PROBLEM {}", problem.message)?;
        }
        match &self.identity {
            Some(name) => write!(f, "Accepted as {name}. Rights: {}.", self.rights_in_words()),
            None => write!(f, "Rejected."),
        }
    }
}
