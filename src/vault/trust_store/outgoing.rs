//! The one way in which the vault calls out. A server that it cannot trust gets nothing, and
//! leaves a card for an admin.

use std::{
    sync::{Arc, OnceLock},
    time::Duration,
};

use reqwest::{Client, RequestBuilder, header::HeaderMap, redirect};
use url::Url;

use super::{
    pending,
    store::{self, Snapshot},
};
use crate::{
    protocol::{Error, Result, ops::certificates::Purpose::Server},
    trust::{
        self, Certificate, Purpose, When,
        client::{Doubt, Pardon, address},
        read_limited, tls,
    },
    vault::call::State,
};

const TIME_LIMIT: Duration = Duration::from_secs(10);
const SIZE_LIMIT: usize = 1 << 20;

pub struct Reply {
    pub status: u16,
    pub headers: HeaderMap,
    pub body: Vec<u8>,
}

/// Sends one request, and follows no redirect. `wanted_for` tells an admin what the call was.
/// An error names only the host and port, since the rest of a URL can be a secret.
pub async fn send(
    vault: &State,
    wanted_for: &str,
    url: &Url,
    request: impl FnOnce(&Client, Url) -> RequestBuilder,
) -> Result<Reply> {
    let (address, store) = (address(url), store::current(vault).await?);
    let reprieve = pending::reprieve(&vault.db, &address).await?;
    let doubted = Arc::new(OnceLock::new());
    let noted = doubted.clone();
    let judge = move |chain: &[Certificate], host: &str| match doubt(&store, chain, host)? {
        Some(doubt) if !reprieve.as_ref().is_some_and(|own| own.covers(&doubt)) => {
            let why = trust::Rejected { problems: doubt.problems.clone() };
            noted.get_or_init(|| doubt);
            Err(trust::Error::new(why))
        }
        _ => Ok(()),
    };
    let client = Client::builder()
        .tls_backend_preconfigured(
            tls::client_config_judged_by(judge, None).map_err(Error::internal)?,
        )
        .redirect(redirect::Policy::none())
        .timeout(TIME_LIMIT)
        .user_agent(concat!("chancery/", env!("CARGO_PKG_VERSION")))
        .build()
        .map_err(Error::internal)?;

    let outcome = exchange(request(&client, url.clone())).await;
    if let Some(doubt) = doubted.get() {
        pending::note(&vault.db, &address, wanted_for, doubt).await?;
        let why = trust::Rejected { problems: doubt.problems.clone() };
        return Err(Error::unavailable(format!(
            "The server {address} is not trusted: {why}. See the Certificates page."
        )));
    }
    outcome.map_err(|cause| Error::unavailable(format!("The call to {address} failed: {cause}.")))
}

fn doubt(
    store: &Snapshot,
    chain: &[Certificate],
    host: &str,
) -> Result<Option<Doubt>, trust::Error> {
    let verifier = store.servers().map_err(trust::Error::new)?;
    let verdict = verifier.verify_offline(chain, &Purpose::Server(host.to_owned()), When::Now);
    let Some(mut doubt) = Doubt::about(chain, &verdict)? else { return Ok(None) };
    let pinned = store.of(Server).find(|row| row.certificate == doubt.certificate);
    // Its CA is not trusted, so only the store knows of a CRL that lists it.
    if let Some(since) = pinned.and_then(|row| store.revoked(row)) {
        let message = format!("its certificate was revoked at {since}");
        doubt.problems.push(trust::Problem {
            kind: trust::ProblemKind::Revoked,
            depth: 0,
            message,
        });
    }
    Ok(Some(doubt).filter(|doubt| pinned.is_none() || doubt.pardon() != Pardon::Forever))
}

async fn exchange(request: RequestBuilder) -> Result<Reply, trust::Error> {
    let response = request.send().await?;
    let (status, headers) = (response.status().as_u16(), response.headers().clone());
    Ok(Reply { status, headers, body: read_limited(response, SIZE_LIMIT).await? })
}
