//! Asking the time-stamp authority of the vault's settings to stamp a signature. It is sent a hash
//! of that signature and nothing else.

use reqwest::header::CONTENT_TYPE;
use url::Url;

use crate::{
    formats::cms::Signature,
    protocol::{Error, Result},
    trust::{client::address, printable},
    vault::{
        call::{Call, State},
        trust_store,
    },
};

pub struct Authority(Url);

impl Authority {
    pub fn of(vault: &State) -> Result<Self> {
        let unset = "This server has no time-stamp authority. Sign without a time stamp, or have \
            the vault started with --timestamp-url.";
        let url = vault.timestamp_url.get().cloned();
        url.map(Self).ok_or_else(|| Error::invalid(unset).field("timestamp"))
    }

    pub async fn stamp(&self, call: &mut Call, signature: &mut Signature) -> Result<()> {
        let mut nonce = [0; 8];
        openssl::rand::rand_bytes(&mut nonce)?;
        let nonce = u64::from_be_bytes(nonce);
        let query = signature.timestamp_request(nonce)?;
        let sent = trust_store::send(&call.vault, "Time stamps", &self.0, |client, url| {
            client.post(url).header(CONTENT_TYPE, "application/timestamp-query").body(query)
        });
        let reply = sent.await.map_err(|error| failed(&error.message))?;
        // The rest of the URL can be a secret.
        let address = address(&self.0);
        let stamped = match reply.status {
            200 => signature.add_timestamp(&reply.body, nonce).map_err(|fault| fault.to_string()),
            status => Err(format!("it answered with the HTTP status {status}")),
        };
        stamped.map_err(|cause| failed(&format!("{address}: {}.", printable(&cause))))?;
        call.note("timestamp", address);
        Ok(())
    }
}

fn failed(cause: &str) -> Error {
    tracing::warn!(cause, "the time-stamp authority failed");
    Error::unavailable(format!("The time-stamp authority failed, so nothing was signed. {cause}"))
}
