//! The web tier's own share of the metrics and of readiness: its traffic, its certificate and its
//! spool directory. It asks the vault for the rest.

use std::{io::Write, net::IpAddr, time::Duration};

use axum::http::{HeaderMap, StatusCode, request::Parts};

use super::{App, edge, forwarded::FromAnyone};
use crate::protocol::{
    Code, Error, Result, Time,
    metrics::{Counters, Exposition, Histograms, days_until},
    ops::{
        health::{CheckReady, GetMetrics},
        status::{GetStatus, Status},
    },
};

/// A scrape gives up after ten seconds.
const VAULT_TIME: Duration = Duration::from_secs(6);

#[derive(Default)]
pub struct Traffic {
    replies: Counters,
    durations: Histograms,
}

impl Traffic {
    /// `route` is the pattern, so it holds no name from the request.
    pub fn served(&self, route: &str, status: StatusCode, took: Duration) {
        self.replies.add_one(&[("route", route), ("status", status.as_str())]);
        self.durations.observe(&[("route", route)], took);
    }
}

pub async fn metrics(app: &App, request: &Parts) -> Result<String> {
    let caller = edge::anonymous();
    if request.extensions.get::<FromAnyone>().is_some() {
        let message = "Metrics are closed to a proxy that does not say who is asking. Have it set \
            X-Forwarded-For, or ask the server's own address over HTTP/1.1.";
        return Err(Error::forbidden(message));
    }
    if !caller.source.is_some_and(|source| may_scrape(app, source, &request.headers)) {
        let message = "Metrics are open to this machine only. Add networks with --metrics-from.";
        return Err(Error::forbidden(message));
    }
    let of_vault = async {
        match app.adapter.call(&caller, GetMetrics {}).await {
            // A Sigul server has no metrics to give, but can still be up or down.
            Err(error) if error.code == Code::Unsupported => {
                app.adapter.call(&caller, GetStatus {}).await.map(|_| String::new())
            }
            answer => answer,
        }
    };
    let of_vault = tokio::time::timeout(VAULT_TIME, of_vault).await.ok().and_then(Result::ok);

    let mut page = Exposition::default();
    page.gauge("build_info", "The release.")(&[("version", env!("CARGO_PKG_VERSION"))], 1.0);
    page.gauge("vault_up", "Whether the vault answered.")(&[], of_vault.is_some().into());
    page.counters("http_requests_total", "Replies that were sent.", &app.traffic.replies);
    let help = "The time until a reply began, with the upload.";
    page.histograms("http_request_duration_seconds", help, &app.traffic.durations);
    if let Some(identity) = &app.settings.identity {
        let days = days_until(Time::from_unix(identity.current().leaf().not_after()));
        page.gauge("tls_expiry_days", "Days until the server's certificate expires.")(&[], days);
    }
    Ok(page.into_text() + &of_vault.unwrap_or_default())
}

/// A proxy on this machine would make the whole world look local, so a request that says it was
/// forwarded is not.
fn may_scrape(app: &App, source: IpAddr, headers: &HeaderMap) -> bool {
    let forwarded = ["forwarded", "x-forwarded-for", "x-real-ip"];
    source.is_loopback() && !forwarded.iter().any(|name| headers.contains_key(*name))
        || app.settings.metrics_from.iter().any(|network| network.contains(&source))
}

pub async fn readiness(app: &App) -> Result<Status> {
    let spool_dir = app.settings.spool_dir.clone();
    let spool = move || tempfile::tempfile_in(spool_dir)?.write_all(b"ready");
    tokio::task::spawn_blocking(spool).await??;
    let caller = edge::anonymous();
    match app.adapter.call(&caller, CheckReady {}).await {
        Err(error) if error.code == Code::Unsupported => {
            app.adapter.call(&caller, GetStatus {}).await
        }
        status => status,
    }
}
