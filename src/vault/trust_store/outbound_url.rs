//! Which URLs a key admin may have the vault call: an issuer's, or a webhook's.

use url::{Host, Url};

use crate::protocol::{Error, Result};

const LONGEST: usize = 2000;

/// The error never quotes the URL, which can hold a secret.
pub fn parse(text: &str) -> Result<Url> {
    let url = Url::parse(text.trim()).ok().filter(|_| text.len() <= LONGEST);
    let url =
        url.ok_or_else(|| Error::invalid("Give a whole URL, such as https://example.org."))?;
    if !url.username().is_empty() || url.password().is_some() {
        return Err(Error::invalid("Leave the user name and password out of the URL."));
    }
    let is_loopback = match url.host() {
        Some(Host::Domain(name)) => name == "localhost",
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        None => false,
    };
    match url.scheme() {
        "https" => Ok(url),
        "http" if is_loopback => Ok(url),
        _ => Err(Error::invalid("Use an https:// URL. Plain HTTP is for loopback only.")),
    }
}
