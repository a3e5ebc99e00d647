//! Looks at a server's certificates by starting a handshake and breaking it off. No request and
//! no client certificate is sent.

use std::{
    sync::{Arc, OnceLock},
    time::Duration,
};

use url::Url;

use crate::trust::{Certificate, Error, tls};

const TIME_LIMIT: Duration = Duration::from_secs(15);

/// The chain that the server shows. It has not proved that it has the key.
pub async fn probe(url: &Url) -> Result<Vec<Certificate>, Error> {
    if url.scheme() != "https" {
        return Err(Error::new("only an https:// server has a certificate"));
    }
    let seen = Arc::new(OnceLock::new());
    let slot = seen.clone();
    let look = move |chain: &[Certificate], _: &str| {
        slot.get_or_init(|| chain.to_vec());
        Err(Error::new("only looking"))
    };
    let failed = |error: reqwest::Error| {
        let cause = Error::from(error);
        Error::new(format!("cannot reach {}: {cause}", super::address(url)))
    };
    // Through reqwest, so that it takes the same way, by a proxy or not, as the requests will.
    let client = reqwest::Client::builder()
        .tls_backend_preconfigured(tls::client_config_judged_by(look, None)?)
        .timeout(TIME_LIMIT)
        .build()
        .map_err(failed)?;
    let outcome = client.head(url.origin().ascii_serialization()).send().await;
    match (seen.get(), outcome) {
        (Some(chain), _) => Ok(chain.clone()),
        (None, Err(error)) => Err(failed(error)),
        (None, Ok(_)) => Err(Error::new("the server sent no certificate")),
    }
}
