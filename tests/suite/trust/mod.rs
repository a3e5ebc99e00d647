//! Trusted certificates.

mod authority;
mod chosen_cas;
mod commands;
mod flags;
mod handshakes;
mod outgoing;
mod pages;
mod paths;
mod prompt;
mod proxies;
mod reading;
mod revocation;
mod sign_in;
pub mod site;
mod source;
mod sources;
mod store;

use chancery::trust::{ProblemKind, Verdict, Verifier};

use crate::support::pki::Party;

fn trusting(ca: &Party) -> Verifier {
    Verifier::new(vec![ca.certificate.clone()]).unwrap()
}

fn kinds(verdict: &Verdict) -> Vec<ProblemKind> {
    verdict.problems().iter().map(|problem| problem.kind).collect()
}

#[track_caller]
fn assert_says(text: impl ToString, words: &str) {
    let text = text.to_string();
    assert!(text.contains(words), "expected {words:?} in:\n{text}");
}
