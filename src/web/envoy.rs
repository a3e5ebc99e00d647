//! Envoy's `x-forwarded-client-cert`. It has an element for each proxy, separated by commas, and in
//! each are `Key=value` pairs, separated by semicolons. A value in quotes may hold both, and a
//! backslash there escapes the next character.

use percent_encoding::percent_decode_str;

use crate::protocol::{Code, Error, Result};

const KEYS: [&str; 8] = ["by", "hash", "cert", "chain", "subject", "issuer", "uri", "dns"];

pub fn wrote(header: &str) -> bool {
    header.split_once('=').is_some_and(|(key, _)| is_among(key, &KEYS))
}

/// The client's chain, as PEM. Envoy writes it before the certificate's own `URI` and `DNS` names,
/// which it does not quote. A chain after those was smuggled in through one of them.
pub fn chain(header: &str) -> Result<String> {
    let (mut rest, mut chain, mut is_envoys_own) = (header, String::new(), true);
    while !rest.is_empty() {
        let (key, value, after) = pair(rest).ok_or_else(|| refusal("is malformed"))?;
        is_envoys_own &= !is_among(key, &["uri", "dns"]);
        if is_envoys_own && is_among(key, &["cert", "chain"]) {
            chain.push_str(&percent_decode_str(value).decode_utf8_lossy());
        }
        rest = match after.split_at_checked(1) {
            None if after.is_empty() => "",
            Some((";", next)) => next,
            Some((",", _)) => {
                return Err(refusal(
                    "describes several clients, and the client may have written some. Set \
                     forward_client_cert_details to SANITIZE_SET",
                ));
            }
            _ => return Err(refusal("is malformed")),
        };
    }
    if chain.is_empty() {
        return Err(refusal(
            "has no certificate. Turn on chain in set_current_client_cert_details",
        ));
    }
    Ok(chain)
}

/// The first key and value, and what follows them.
fn pair(text: &str) -> Option<(&str, &str, &str)> {
    let (key, rest) = text.split_once('=').filter(|(key, _)| !key.contains([',', ';', '"']))?;
    let Some(quoted) = rest.strip_prefix('"') else {
        let (value, after) = rest.split_at(rest.find([',', ';']).unwrap_or(rest.len()));
        return Some((key, value, after));
    };
    let mut is_escaped = false;
    let (value, after) = quoted.split_once(|c| {
        let is_end = c == '"' && !is_escaped;
        is_escaped = c == '\\' && !is_escaped;
        is_end
    })?;
    Some((key, value, after))
}

fn is_among(key: &str, keys: &[&str]) -> bool {
    keys.iter().any(|known| key.trim().eq_ignore_ascii_case(known))
}

fn refusal(fault: &str) -> Error {
    Error::new(Code::Unauthenticated, format!("Envoy's certificate header {fault}."))
}
