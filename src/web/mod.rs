//! The portal's pages and the REST API: who is calling, parse, render. It may use `adapter`,
//! `trust` and `rpm`, and holds no SQL, no key and no decision.

pub mod api;
mod audit_export;
mod budgets;
mod certificate;
mod connections;
mod edge;
mod envoy;
mod forwarded;
mod health;
mod listener;
pub mod portal;
mod problem;
mod spellings;
mod upload;
mod urgent;

use std::{ops::Deref, path::Path, sync::Arc, time::Duration};

use axum::{Router, extract::State, http::HeaderName, middleware, response::IntoResponse};
use ipnet::IpNet;
use tower::ServiceExt;
use tower_http::catch_panic::CatchPanicLayer;
use url::Url;

pub use listener::Listener;

use crate::{
    adapter::Adapter,
    protocol::{Code, Error},
    trust::tls::ServerIdentity,
};

pub struct Settings {
    /// Where browsers and CI reach the service.
    pub public_url: Url,
    /// Reverse proxies whose word on the client's address is taken.
    pub trusted_proxies: Vec<IpNet>,
    /// The header in which those proxies pass on a client's certificate.
    pub certificate_header: Option<HeaderName>,
    /// Networks that may read the metrics, besides loopback.
    pub metrics_from: Vec<IpNet>,
    /// The certificate that HTTPS is served with.
    pub identity: Option<Arc<ServerIdentity>>,
    pub spool_dir: Arc<Path>,
    pub max_upload: u64,
    /// How long a client may go without sending or taking a byte.
    pub idle_timeout: Duration,
}

impl Settings {
    /// The public URL with no final slash, to put before a path.
    pub fn origin(&self) -> String {
        self.public_url.origin().ascii_serialization()
    }
}

/// What every handler can reach.
#[derive(Clone)]
pub struct App(Arc<Shared>);

pub struct Shared {
    pub adapter: Adapter,
    pub settings: Settings,
    connections: connections::Connections,
    traffic: health::Traffic,
    last_warning: forwarded::LastWarning,
}

impl App {
    pub fn new(adapter: Adapter, settings: Settings) -> Self {
        Self(Arc::new(Shared {
            adapter,
            settings,
            connections: connections::Connections::new(),
            traffic: Default::default(),
            last_warning: Default::default(),
        }))
    }

    pub fn router(&self) -> Router {
        let no_route = "There is no such route. /openapi.json lists them.";
        let no_method = "This route does not take that method. /openapi.json lists what it takes.";
        let routed = api::router()
            .merge(portal::router(self))
            .fallback(move |State(app), request| {
                portal::unrouted(app, request, Error::new(Code::NotFound, no_route))
            })
            .method_not_allowed_fallback(move |State(app), request| {
                portal::unrouted(app, request, Error::new(Code::MethodNotAllowed, no_method))
            })
            .layer(CatchPanicLayer::custom(|_| Error::internal("a panic").into_response()))
            .layer(middleware::from_fn_with_state(self.clone(), edge::around))
            .with_state(self.clone());
        Router::new().fallback_service(routed.map_request(spellings::as_signing_route))
    }
}

impl Deref for App {
    type Target = Shared;

    fn deref(&self) -> &Shared {
        &self.0
    }
}
