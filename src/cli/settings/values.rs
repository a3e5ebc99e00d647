//! Parsers for the values of settings.

use std::{env, net::IpAddr, path::Path};

use ipnet::IpNet;

use crate::{
    cli::{Failure, Outcome},
    protocol::Secret,
    saved,
};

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

/// A secret from its file, or else from its variable. No flag takes one, since any user of the
/// machine can read a process's arguments.
pub fn secret(variable: &str, file: Option<&Path>) -> Outcome<Option<Secret>> {
    let value = match env::var(variable) {
        Err(env::VarError::NotUnicode(_)) => {
            return Err(Failure::Usage(format!("{variable} is not UTF-8 text.")));
        }
        value => value.ok().filter(|value| !value.is_empty()).map(Secret::from),
    };
    match (value, file) {
        (Some(_), Some(_)) => {
            Err(Failure::Usage(format!("Both {variable} and its file are set. Keep one.")))
        }
        (None, Some(file)) => match saved::secret_file(file) {
            Ok(text) => Ok(Some(text.as_str().into())),
            Err(error) => Err(Failure::Usage(error.to_string())),
        },
        (value, None) => Ok(value),
    }
}
