//! Splits a database URL as libpq does, which is not as a browser does: it may list several hosts,
//! and `+` and `#` are ordinary characters. No message here repeats any of it, since a password
//! that lacks its percent-encoding spills into the other parts.

use percent_encoding::percent_decode_str;

use crate::protocol::{Error, Result};

/// Names and values, in order. Of two with one name, the later counts.
pub fn pairs(url: &str) -> Result<Vec<(String, String)>> {
    let rest = ["postgres://", "postgresql://"].iter().find_map(|it| url.trim().strip_prefix(it));
    let (account, rest) =
        split_account(rest.ok_or_else(|| malformed("lacks // after its scheme"))?);
    let (user, password) = account.split_once(':').unwrap_or((account, ""));
    let (rest, query) = rest.split_once('?').unwrap_or((rest, ""));
    let (servers, database) = rest.split_once('/').unwrap_or((rest, ""));
    let (hosts, ports): (Vec<_>, Vec<_>) =
        servers.split(',').map(host_and_port).collect::<Result<_>>()?;
    let (hosts, ports) = (hosts.join(","), ports.join(","));

    let mut pairs = Vec::new();
    let parts = [
        ("user", user),
        ("password", password),
        ("host", &hosts),
        ("port", &ports),
        ("dbname", database),
    ];
    for (name, value) in parts.into_iter().filter(|(_, value)| !value.is_empty()) {
        pairs.push((name.to_owned(), decode(value)?));
    }
    for pair in query.split_terminator('&') {
        let (name, value) =
            pair.split_once('=').ok_or_else(|| malformed("has a parameter with no ="))?;
        // Chancery 0.1.0 read every + as a space. Only here can it mean nothing else.
        let is_form = name == "options" && value.starts_with("-c+");
        let value = if is_form { &value.replace('+', " ") } else { value };
        pairs.push((decode(name)?, decode(value)?));
    }
    Ok(pairs)
}

/// Whether what reads as parameters may be the end of a password that holds `/` and `?`.
pub fn may_spill(url: &str) -> bool {
    url.split_once('?').is_some_and(|(_, query)| query.contains('@'))
}

/// A password may hold `?`, and also `@`, since no host does.
fn split_account(text: &str) -> (&str, &str) {
    let authority = text.split('/').next().unwrap_or_default();
    let Some((_, after)) = authority.split_once('@') else { return ("", text) };
    let more = after.split('?').next().and_then(|hosts| hosts.rfind('@')).map_or(0, |at| at + 1);
    let (account, rest) = text.split_at(authority.len() - after.len() + more);
    (account.strip_suffix('@').unwrap_or(account), rest)
}

fn host_and_port(server: &str) -> Result<(&str, &str)> {
    let Some(bracketed) = server.strip_prefix('[') else {
        return Ok(server.split_once(':').unwrap_or((server, "")));
    };
    let parts = bracketed.split_once(']').filter(|(host, _)| !host.is_empty());
    let parts = parts.and_then(|(host, rest)| match rest {
        "" => Some((host, "")),
        _ => Some((host, rest.strip_prefix(':')?)),
    });
    parts.ok_or_else(|| malformed("has an IPv6 address that is not written as [ADDRESS]:PORT"))
}

fn decode(text: &str) -> Result<String> {
    let is_escape = |after: &str| after.get(..2).is_some_and(|two| hex::decode(two).is_ok());
    let decoded = percent_decode_str(text).decode_utf8().ok();
    let decoded = decoded.filter(|it| text.split('%').skip(1).all(is_escape) && !it.contains('\0'));
    decoded.map(Into::into).ok_or_else(|| malformed("has a % that does not start a character"))
}

pub fn malformed(fault: &str) -> Error {
    Error::invalid(format!(
        "The database URL is malformed: it {fault}. Percent-encode any odd character in it."
    ))
}
