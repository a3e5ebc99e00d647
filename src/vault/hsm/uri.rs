//! The setting `NAME=URI`, whose URI names a module and a token in it (RFC 7512). No error quotes a
//! value, since people put PINs into such URIs.

use std::{collections::BTreeMap, path::PathBuf};

use percent_encoding::percent_decode_str;
use serde::{Deserialize, Serialize};

use crate::protocol::{Error, Result};

const SCHEME: &str = "pkcs11:";
const EXAMPLE: &str = "main=pkcs11:token=release?module-path=/usr/lib/softhsm/libsofthsm2.so";

const ATTRIBUTES: [&str; 10] = [
    "token",
    "serial",
    "manufacturer",
    "model",
    "slot-id",
    "slot-description",
    "slot-manufacturer",
    "library-description",
    "library-manufacturer",
    "library-version",
];

pub struct Named {
    pub name: String,
    pub uri: Uri,
}

#[derive(Clone, Deserialize, Serialize)]
pub struct Uri {
    pub(super) module: PathBuf,
    /// What the token must say of itself.
    pub(super) attributes: BTreeMap<String, String>,
}

impl Named {
    /// Each setting may hold several, with commas or white space between them.
    pub fn read_all<'a>(settings: impl Iterator<Item = &'a str>) -> Result<Vec<Self>> {
        let mut all: Vec<Self> = Vec::new();
        for setting in settings.flat_map(split) {
            let named = Self::read(setting)?;
            if all.iter().any(|other| other.name.eq_ignore_ascii_case(&named.name)) {
                return Err(Error::invalid(format!("Two HSMs are named {}.", named.name)));
            }
            all.push(named);
        }
        Ok(all)
    }

    fn read(setting: &str) -> Result<Self> {
        let is_name = |name: &str| (1..=64).contains(&name.len()) && name.chars().all(is_in_names);
        let named = setting.split_once('=').map(|(name, uri)| (name.trim(), uri.trim()));
        let (name, uri) = named.filter(|(name, _)| is_name(name)).ok_or_else(|| {
            Error::invalid(format!(
                "Give a name of letters, digits, . _ or -, and then a URI, such as {EXAMPLE}"
            ))
        })?;
        let uri = Uri::read(uri)
            .map_err(|cause| Error::invalid(format!("The URI of the HSM {name} {cause}.")))?;
        Ok(Self { name: name.to_owned(), uri })
    }
}

impl Uri {
    /// The error completes a sentence that begins with the URI.
    fn read(text: &str) -> Result<Self, String> {
        let rest = text.split_at_checked(SCHEME.len());
        let (_, rest) = (rest.filter(|(scheme, _)| scheme.eq_ignore_ascii_case(SCHEME)))
            .ok_or("must start with pkcs11:")?;
        let mut attributes = BTreeMap::new();
        // `module-path` belongs after the question mark, but many tools accept it anywhere.
        for attribute in rest.split([';', '?', '&']).filter(|it| !it.trim().is_empty()) {
            let (name, value) = attribute.split_once('=').ok_or("has a part with no = in it")?;
            let name = name.trim().to_ascii_lowercase();
            check_attribute(&name)?;
            let value = percent_decode_str(value).decode_utf8();
            let value = value.map_err(|_| format!("has a {name} that is not UTF-8"))?;
            if attributes.insert(name.clone(), value.trim_end().to_owned()).is_some() {
                return Err(format!("has {name} twice"));
            }
        }
        let module = attributes.remove("module-path").map(PathBuf::from);
        let module = module.filter(|path| path.is_absolute());
        let module = module.ok_or("needs ?module-path= with the absolute path of the module")?;
        Ok(Self { module, attributes })
    }
}

fn check_attribute(name: &str) -> Result<(), String> {
    match name {
        _ if name == "module-path" || ATTRIBUTES.contains(&name) => Ok(()),
        "pin-value" | "pin-source" => {
            Err("has a PIN. Remove it: the PIN is given when a key is created".into())
        }
        "object" | "id" | "type" => {
            Err(format!("names one object. Remove its {name}, and give the label as hsm_key"))
        }
        "module-name" => Err("has module-name. Give module-path instead".into()),
        _ => Err(format!("has an unknown attribute. These are known: {}", ATTRIBUTES.join(", "))),
    }
}

/// A URI may hold commas and spaces itself, so only `NAME=pkcs11:` after one starts the next.
fn split(mut list: &str) -> Vec<&str> {
    let is_separator = |c: char| c == ',' || c.is_whitespace();
    let mut settings = Vec::new();
    while let Some((before, _)) = list.rsplit_once("=pkcs11:")
        && let earlier = before.trim_end_matches(is_in_names)
        && earlier.ends_with(is_separator)
    {
        settings.push(list.split_at(earlier.len()).1);
        list = earlier;
    }
    settings.push(list);
    let trimmed = settings.into_iter().rev().map(|it| it.trim_matches(is_separator));
    trimmed.filter(|it| !it.is_empty()).collect()
}

fn is_in_names(c: char) -> bool {
    c.is_ascii_alphanumeric() || "._-".contains(c)
}
