//! The flag that names a vault's time-stamp authority.

use url::Url;

use crate::{
    cli::{Failure, Outcome},
    protocol::Secret,
};

#[derive(clap::Args)]
#[command(next_help_heading = "Time stamps")]
pub struct Timestamps {
    /// The RFC 3161 authority that stamps a program's signature when the caller asks for that
    // It may hold a password, so it is never shown.
    #[arg(long, env = "CHANCERY_TIMESTAMP_URL", hide_env_values = true, value_name = "URL")]
    timestamp_url: Option<Secret>,
}

impl Timestamps {
    /// Plain HTTP is taken, as most authorities offer nothing else. Their replies are signed.
    pub(in crate::cli) fn read(&self) -> Outcome<Option<Url>> {
        let fix = "--timestamp-url: write a whole URL, such as http://timestamp.example.org";
        let parse = |text: &str| {
            let url = Url::parse(text).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
            url.ok_or_else(|| Failure::Usage(fix.into()))
        };
        let text = self.timestamp_url.as_ref().map(|url| url.expose().trim());
        text.filter(|text| !text.is_empty()).map(parse).transpose()
    }
}
