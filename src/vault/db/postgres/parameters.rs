//! libpq's connection parameters, taken from the URL, then from a service file, then from the `PG*`
//! variables. One that is unknown is refused, and so is a protection that we cannot give. Messages
//! name a parameter and never its value.

use std::{collections::HashMap, env};

use zeroize::Zeroizing;

use super::{files, url};
use crate::protocol::{Error, Result};

/// Each with its variable, and the values that it may have if not any.
const KNOWN: &[(&str, &str, &[&str])] = &[
    ("application_name", "PGAPPNAME", &[]),
    ("channel_binding", "PGCHANNELBINDING", &["disable", "prefer", "require"]),
    ("connect_timeout", "PGCONNECT_TIMEOUT", &[]),
    ("dbname", "PGDATABASE", &[]),
    ("fallback_application_name", "", &[]),
    ("gssencmode", "PGGSSENCMODE", &["disable", "prefer", "require"]),
    ("host", "PGHOST", &[]),
    ("hostaddr", "PGHOSTADDR", &[]),
    ("load_balance_hosts", "PGLOADBALANCEHOSTS", &["disable", "random"]),
    ("min_protocol_version", "PGMINPROTOCOLVERSION", &["3.0"]),
    ("options", "PGOPTIONS", &[]),
    ("passfile", "PGPASSFILE", &[]),
    ("password", "PGPASSWORD", &[]),
    ("port", "PGPORT", &[]),
    ("replication", "", &["false", "off", "no", "0"]),
    ("require_auth", "PGREQUIREAUTH", &[]),
    ("requirepeer", "PGREQUIREPEER", &[]),
    ("service", "PGSERVICE", &[]),
    ("ssl_max_protocol_version", "PGSSLMAXPROTOCOLVERSION", &[]),
    ("ssl_min_protocol_version", "PGSSLMINPROTOCOLVERSION", &[]),
    ("sslcert", "PGSSLCERT", &[]),
    ("sslcertmode", "PGSSLCERTMODE", &["disable", "allow", "require"]),
    ("sslcrl", "PGSSLCRL", &[]),
    ("sslcrldir", "PGSSLCRLDIR", &[]),
    ("sslkey", "PGSSLKEY", &[]),
    (
        "sslmode",
        "PGSSLMODE",
        &["disable", "allow", "prefer", "require", "verify-ca", "verify-full"],
    ),
    ("sslnegotiation", "PGSSLNEGOTIATION", &["postgres", "direct"]),
    ("sslpassword", "", &[]),
    ("sslrootcert", "PGSSLROOTCERT", &[]),
    ("sslsni", "PGSSLSNI", &[]),
    ("statement-cache-capacity", "", &[]),
    (
        "target_session_attrs",
        "PGTARGETSESSIONATTRS",
        &["any", "read-write", "read-only", "primary", "standby", "prefer-standby"],
    ),
    ("user", "PGUSER", &[]),
];

/// These protect nothing, and are accepted with no effect.
const IDLE: [&str; 6] = [
    "client_encoding",
    "gssdelegation",
    "gsslib",
    "krbsrvname",
    "max_protocol_version",
    "sslcompression",
];
const IDLE_NUMBERS: [&str; 5] = [
    "keepalives",
    "keepalives_count",
    "keepalives_idle",
    "keepalives_interval",
    "tcp_user_timeout",
];

#[derive(Default)]
pub struct Parameters {
    values: HashMap<String, Zeroizing<String>>,
    /// From `options[NAME]=VALUE`.
    pub settings: Vec<(String, String)>,
    pub url_names_a_ca: bool,
    /// By one of the old spellings, which say nothing of whom to trust. They only ever raise a mode.
    pub requires_tls: bool,
}

impl Parameters {
    pub fn read(url: &str) -> Result<Self> {
        let mut all = Self::default();
        for (name, value) in url::pairs(url)? {
            all.take_from_url(&name, value);
        }
        all.url_names_a_ca = all.get("sslrootcert").is_some();
        let service = all.get("service").map(str::to_owned).or_else(|| env::var("PGSERVICE").ok());
        for (name, value) in
            service.map(|name| files::service(&name)).transpose()?.unwrap_or_default()
        {
            all.fill(&name, value);
        }
        for (name, variable, _) in KNOWN.iter().filter(|(_, variable, _)| !variable.is_empty()) {
            env::var(variable).into_iter().for_each(|value| all.fill(name, value));
        }
        all.requires_tls |= all.get("sslmode").is_none()
            && env::var("PGREQUIRESSL").is_ok_and(|value| value.starts_with('1'));
        all.values.entry("sslmode".into()).and_modify(|mode| mode.make_ascii_lowercase());
        all.check(url)?;
        Ok(all)
    }

    /// An empty value asks for the default.
    pub fn get(&self, name: &str) -> Option<&str> {
        self.values.get(name).map(|value| value.as_str()).filter(|value| !value.is_empty())
    }

    pub fn list(&self, name: &str) -> Vec<&str> {
        self.get(name).map(|list| list.split(',').collect()).unwrap_or_default()
    }

    pub fn number(&self, name: &str) -> Result<Option<i32>> {
        let number = self.values.get(name).map(|value| value.trim().parse());
        number.transpose().map_err(|_| wrong(name, "must be a whole number"))
    }

    /// The names with hyphens and brackets are sqlx's, which Chancery 0.1.0 took.
    fn take_from_url(&mut self, name: &str, value: String) {
        if let Some(setting) = name.strip_prefix("options[").and_then(|it| it.strip_suffix(']')) {
            return self.settings.push((setting.to_owned(), value));
        }
        let (name, value) = match name {
            "ssl" if value == "true" => return self.requires_tls = true,
            "requiressl" => return self.requires_tls |= value.starts_with('1'),
            "ssl-mode" => ("sslmode", value),
            "ssl-root-cert" | "ssl-ca" => ("sslrootcert", value),
            "ssl-cert" => ("sslcert", value),
            "ssl-key" => ("sslkey", value),
            _ => (name, value),
        };
        self.values.insert(name.to_owned(), value.into());
    }

    fn fill(&mut self, name: &str, value: String) {
        self.values.entry(name.to_owned()).or_insert(value.into());
    }

    fn check(&self, url: &str) -> Result<()> {
        for (name, value) in &self.values {
            match KNOWN.iter().find(|(known, ..)| known == name) {
                Some((.., allowed)) if allowed.is_empty() || allowed.contains(&value.as_str()) => {}
                Some((.., allowed)) => {
                    return Err(wrong(name, &format!("must be one of {}", allowed.join(", "))));
                }
                None if IDLE.contains(&name.as_str()) => {}
                None if IDLE_NUMBERS.contains(&name.as_str()) => self.number(name).map(drop)?,
                None if url::may_spill(url) => {
                    return Err(url::malformed("has an unknown parameter, and an @ among them"));
                }
                // What is not even a name may be a piece of the password.
                None if name.chars().all(|c| c.is_ascii_alphabetic() || "_-".contains(c)) => {
                    return Err(wrong(name, "is unknown to Chancery. Correct it, or remove it"));
                }
                None => return Err(url::malformed("has a parameter with an impossible name")),
            }
        }
        let mut demands = ["channel_binding", "gssencmode", "sslcertmode"].into_iter();
        let demand = demands.find(|name| self.get(name) == Some("require"));
        match demand.or(self.get("require_auth").map(|_| "require_auth")) {
            Some(name) => Err(wrong(name, CANNOT)),
            None => Ok(()),
        }
    }
}

pub const CANNOT: &str = "asks for a protection that Chancery cannot give. Remove it, and have the \
    server prove who it is with sslmode=verify-full";

pub fn wrong(name: &str, fault: &str) -> Error {
    let variable = KNOWN.iter().find(|(known, variable, _)| *known == name && !variable.is_empty());
    let variable = variable.map(|(_, variable, _)| format!(" (or {variable})")).unwrap_or_default();
    Error::invalid(format!("The database URL's parameter {name}{variable} {fault}."))
}
