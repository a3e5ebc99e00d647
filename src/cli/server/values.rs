//! Parsers for the values of a server's settings: sizes, networks and its public URL. Each error
//! says what to write instead.

use std::net::IpAddr;

use ipnet::IpNet;
use url::Url;

/// A number of bytes, such as `500MiB`. Every unit is a power of 1024.
pub fn size(text: &str) -> Result<u64, String> {
    let (number, unit) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()));
    let unit = unit.trim().to_ascii_uppercase();
    let unit = unit.trim_end_matches('B').trim_end_matches('I');
    let power = ["", "K", "M", "G", "T"].iter().position(|known| *known == unit);
    let size = power.and_then(|power| number.parse::<u64>().ok()?.checked_mul(1 << (10 * power)));
    size.filter(|size| *size > 0).ok_or_else(|| "write a size such as 500MiB or 16GiB".to_owned())
}

/// An address or a network.
pub fn network(text: &str) -> Result<IpNet, String> {
    let text = text.trim();
    let network = text.parse().or_else(|_| text.parse::<IpAddr>().map(IpNet::from));
    network.map_err(|_| "write an address such as 192.0.2.7, or a network: 192.0.2.0/24".to_owned())
}

pub fn public_url(text: &str) -> Result<Url, String> {
    let fix = "write a scheme and a host with no path, such as https://sign.example.org";
    let url: Url = text.parse().map_err(|_| fix)?;
    let bare = url.as_str() == format!("{}/", url.origin().ascii_serialization());
    if bare && url.scheme().starts_with("http") { Ok(url) } else { Err(fix.to_owned()) }
}
