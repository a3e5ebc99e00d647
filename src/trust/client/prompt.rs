//! Describes a doubtful server, and asks the person at the terminal about it.

use std::io::{IsTerminal, stderr, stdin};

use url::Url;

use super::{Doubt, Pardon, Server, address};
use crate::trust::{Error, time::rfc3339};

pub enum Answer {
    Temporarily,
    Forever,
}

/// Anything but a yes is an error.
pub fn ask(url: &Url, doubt: &Doubt, before: Option<&Server>) -> Result<Answer, Error> {
    let pardon = doubt.pardon();
    if pardon == Pardon::Never || !stdin().is_terminal() || !stderr().is_terminal() {
        return Err(refusal(url, doubt, before));
    }
    eprintln!("Warning: {}", describe(url, doubt, before));
    let forever = if pardon == Pardon::Forever { "(f)orever, " } else { "" };
    loop {
        eprint!("Trust it (t)emporarily, {forever}(n)ot at all? ");
        let mut line = String::new();
        stdin().read_line(&mut line).map_err(Error::new)?;
        match line.trim().to_ascii_lowercase().as_str() {
            "t" | "temporarily" => return Ok(Answer::Temporarily),
            "f" | "forever" if pardon == Pardon::Forever => return Ok(Answer::Forever),
            "" | "n" | "no" | "not at all" => {
                return Err(Error::new("the server is not trusted, so nothing was sent"));
            }
            _ => {}
        }
    }
}

pub fn refusal(url: &Url, doubt: &Doubt, before: Option<&Server>) -> Error {
    let advice = match doubt.pardon() {
        Pardon::Forever => format!(
            "If the server's admin confirms this fingerprint, trust it with:\n  \
             chancery server trust {} --fingerprint {}",
            shell_word(&url.origin().ascii_serialization()),
            doubt.certificate.fingerprint()
        ),
        Pardon::Temporary => "It can be trusted only for one command, at a terminal. Correct the \
                              URL, or have the certificate replaced."
            .into(),
        Pardon::Never => "It cannot be trusted. Tell the server's admin.".into(),
    };
    Error::new(format!("{}\n{advice}", describe(url, doubt, before)))
}

fn describe(url: &Url, doubt: &Doubt, before: Option<&Server>) -> String {
    let certificate = &doubt.certificate;
    let mut lines = vec![format!("the server {} is not trusted:", address(url))];
    lines.extend(doubt.problems.iter().map(|problem| format!("  - {}", problem.message)));
    if let Some(before) = before.filter(|before| before.certificate != *certificate) {
        lines.push(
            "  - its certificate has changed since you trusted it; this may be an attack".into(),
        );
        lines.push(format!("    it was {}", before.certificate.fingerprint().with_colons()));
    }
    let (from, to) = (rfc3339(certificate.not_before()), rfc3339(certificate.not_after()));
    lines.extend([
        format!("  Subject:  {}", certificate.subject()),
        format!("  Issuer:   {}", certificate.issuer()),
        format!("  Valid:    {from} to {to}"),
        format!("  SHA-256 fingerprint: {}", certificate.fingerprint().with_colons()),
    ]);
    lines.join("\n")
}

fn shell_word(text: &str) -> String {
    let plain = text.chars().all(|c| c.is_ascii_alphanumeric() || ":/.-_".contains(c));
    if plain { text.to_owned() } else { format!("'{}'", text.replace('\'', r"'\''")) }
}
