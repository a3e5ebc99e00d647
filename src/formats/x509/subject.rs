//! A certificate's subject as people type it: `CN=Example, O=Example Inc`, OpenSSL's
//! `/CN=Example/O=Example Inc`, or a bare name. The parts keep the order in which they were typed.

use openssl::x509::X509Name;

use crate::formats::Fault;

const LONGEST: usize = 1024;

/// As OpenSSL calls them.
const ATTRIBUTES: &str = "CN O OU C ST L street postalCode DC serialNumber emailAddress \
    businessCategory jurisdictionC jurisdictionST jurisdictionL organizationIdentifier";

pub fn parse_subject(text: &str) -> Result<X509Name, Fault> {
    let text = text.trim();
    if text.is_empty() || text.len() > LONGEST || text.contains(char::is_control) {
        return Err(Fault::invalid(
            "A subject is one line of 1 to 1,024 bytes, such as CN=Example.",
        ));
    }
    let parts = match text.strip_prefix('/') {
        Some(rest) => split(rest, '/'),
        None if !text.contains('=') => vec![format!("CN={text}")],
        None => split(text, ','),
    };
    let mut name = X509Name::builder()?;
    for part in parts.iter().filter(|part| !part.trim().is_empty()) {
        let (label, value) = part.split_once('=').ok_or_else(|| {
            Fault::invalid(
                "A part of the subject has no =. Put a backslash before a comma in a value.",
            )
        })?;
        let label = attribute(label.trim())?;
        let value = value.trim();
        if value.is_empty() || name.append_entry_by_text(label, value).is_err() {
            return Err(Fault::invalid(format!(
                "The subject's {label} is empty, too long, or has characters that it may not. A \
                 name has at most 64 characters, and a country two letters."
            )));
        }
    }
    Some(name.build())
        .filter(|name| name.entries().next().is_some())
        .ok_or_else(|| Fault::invalid("The subject is empty. Write one such as CN=Example."))
}

fn attribute(label: &str) -> Result<&'static str, Fault> {
    ATTRIBUTES.split(' ').find(|known| known.eq_ignore_ascii_case(label)).ok_or_else(|| {
        let known = ATTRIBUTES.replace(' ', ", ");
        Fault::invalid(format!(
            "The subject has a part of an unknown kind. Give one with these only: {known}."
        ))
    })
}

/// A backslash makes the next character plain.
fn split(text: &str, separator: char) -> Vec<String> {
    let (mut parts, mut part, mut letters) = (Vec::new(), String::new(), text.chars());
    while let Some(letter) = letters.next() {
        match letter {
            '\\' => part.extend(letters.next()),
            _ if letter == separator => parts.push(std::mem::take(&mut part)),
            _ => part.push(letter),
        }
    }
    parts.push(part);
    parts
}
