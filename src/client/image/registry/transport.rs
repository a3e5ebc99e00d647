//! One call to a registry, with its retries and redirects. The registry's credentials go to its
//! own scheme, host and port, and are left off a call to anywhere else.

use std::{
    collections::HashMap,
    fmt::Display,
    sync::{Arc, Mutex},
    thread,
};

use reqwest::{
    Method, StatusCode,
    header::{ACCEPT, AUTHORIZATION, CONTENT_LENGTH, HeaderValue},
};
use serde_json::Value;
use tokio::runtime::Runtime;
use url::{Origin, Url};

use super::{RegistrySettings, certificates, locked};
use crate::{
    client::{Error, Reply, Result, connection, retry, transfer},
    formats::image::{MANIFEST_TYPES, Reference},
    protocol::Payload,
    trust,
};

const MOST_REDIRECTS: usize = 10;
const REFUSAL_LIMIT: usize = 64 << 10;

pub(super) struct Transport {
    pub image: Reference,
    pub settings: RegistrySettings,
    base: Url,
    runtime: Arc<Runtime>,
    clients: Mutex<HashMap<Origin, reqwest::Client>>,
    /// The last answer to a challenge of the registry's.
    authorization: Mutex<Option<HeaderValue>>,
}

pub(super) struct Call {
    pub method: Method,
    pub url: Url,
    pub body: Option<(&'static str, Payload)>,
    /// It fetches what is verified anyway, so it needs neither TLS nor a login.
    pub is_public: bool,
}

impl Call {
    pub fn new(method: Method, url: Url) -> Self {
        Self { method, url, body: None, is_public: false }
    }

    pub fn put(url: Url, content_type: &'static str, body: &[u8]) -> Self {
        Self { body: Some((content_type, body.to_vec().into())), ..Self::new(Method::PUT, url) }
    }
}

impl Transport {
    pub fn open(
        image: &Reference,
        settings: RegistrySettings,
        runtime: Arc<Runtime>,
    ) -> Result<Self> {
        let base = |scheme: &str| {
            let url = format!("{scheme}://{}/v2/", image.host()).parse::<Url>();
            url.map_err(|_| Error::Registry(format!("{} is not a host", image.registry())))
        };
        let (clients, authorization) = Default::default();
        let mut transport = Self {
            image: image.clone(),
            settings,
            base: base("http")?,
            runtime,
            clients,
            authorization,
        };
        // As with docker, a registry on this machine may do without TLS.
        let speaks_plain = || {
            let reply = transport.once(&Call::new(Method::GET, transport.base.clone()), None);
            reply.is_ok_and(|reply| matches!(reply.status().as_u16(), 200 | 401))
        };
        let is_plain = transport.settings.plain_http
            || connection::is_loopback(&transport.base) && speaks_plain();
        if !is_plain {
            transport.base = base("https")?;
        }
        Ok(transport)
    }

    /// An address below the repository's.
    pub fn url(&self, segments: &[&str]) -> Url {
        let mut url = self.base.clone();
        if let Ok(mut path) = url.path_segments_mut() {
            path.pop_if_empty().extend(self.image.path().split('/')).extend(segments);
        }
        url
    }

    /// The reply may be a refusal.
    pub fn send(&self, mut call: Call) -> Result<Reply<'_>> {
        for _ in 0..=MOST_REDIRECTS {
            let reply = match !call.is_public && call.url.origin() == self.base.origin() {
                true => self.signed_in(&call)?,
                false => self.retrying(&call, None)?,
            };
            match reply.location().filter(|_| reply.status().is_redirection()) {
                Some(next) => call.url = next,
                None => return Ok(reply),
            }
        }
        Err(self.fault("redirects without end"))
    }

    fn signed_in(&self, call: &Call) -> Result<Reply<'_>> {
        let known = locked(&self.authorization).clone();
        let reply = self.retrying(call, known.as_ref())?;
        // Some registries turn down a push with a token for pulling by 403, and not by 401.
        let is_challenge = matches!(reply.status().as_u16(), 401 | 403);
        let challenge = reply.header("www-authenticate").filter(|_| is_challenge);
        let Some(challenge) = challenge else { return Ok(reply) };
        let answer = self.answer(&challenge, call.method != Method::GET)?;
        *locked(&self.authorization) = Some(answer.clone());
        self.retrying(call, Some(&answer))
    }

    /// It follows no redirect. Every call that is made here does no harm if it is repeated.
    pub fn retrying(&self, call: &Call, authorization: Option<&HeaderValue>) -> Result<Reply<'_>> {
        self.require_private(call)?;
        let mut reply = self.once(call, authorization);
        for retries in 0..self.settings.retries {
            match &reply {
                Ok(reply) if matches!(reply.status().as_u16(), 408 | 429 | 502..=504) => {}
                Err(Error::Unreachable { .. } | Error::Lost(_)) => {}
                _ => break,
            }
            thread::sleep(retry::back_off(retries));
            reply = self.once(call, authorization);
        }
        reply.map_err(|error| self.lost(error))
    }

    fn once(&self, call: &Call, authorization: Option<&HeaderValue>) -> Result<Reply<'_>> {
        let mut builder = self.client(&call.url)?.request(call.method.clone(), call.url.clone());
        builder = builder.header(ACCEPT, format!("{}, */*", MANIFEST_TYPES.join(", ")));
        if call.method == Method::POST && call.body.is_none() {
            builder = builder.header(CONTENT_LENGTH, 0);
        }
        if let Some(value) = authorization {
            builder = builder.header(AUTHORIZATION, value.clone());
        }
        transfer::send(&self.runtime, builder, call.body.clone(), self.settings.timeout)
    }

    fn client(&self, url: &Url) -> Result<reqwest::Client> {
        let mut clients = locked(&self.clients);
        if let Some(known) = clients.get(&url.origin()) {
            return Ok(known.clone());
        }
        let tls = match url.scheme() {
            "https" => certificates::config(&self.image, url.origin() == self.base.origin())?,
            _ => trust::client::config(url, &trust::client::Options::default())?,
        };
        let client = connection::http_client_with(url, tls)?;
        clients.insert(url.origin(), client.clone());
        Ok(client)
    }

    fn require_private(&self, Call { url, is_public, .. }: &Call) -> Result<()> {
        let is_local = connection::is_loopback(url) && connection::is_loopback(&self.base);
        match url.scheme() {
            "https" => Ok(()),
            "http" if *is_public || is_local || self.settings.plain_http => Ok(()),
            _ => Err(self.fault(format!(
                "needs {}, which is not HTTPS; allow that with --registry-plain-http",
                url.origin().ascii_serialization()
            ))),
        }
    }

    pub fn body(&self, reply: Reply<'_>, limit: usize) -> Result<Vec<u8>> {
        self.successful(reply)?.bytes(limit).map_err(|error| self.lost(error))
    }

    pub fn successful<'a>(&self, reply: Reply<'a>) -> Result<Reply<'a>> {
        let status = reply.status();
        if status.is_success() {
            return Ok(reply);
        }
        let body = reply.bytes(REFUSAL_LIMIT).unwrap_or_default();
        let body: Value = serde_json::from_slice(&body).unwrap_or_default();
        let said = body.pointer("/errors/0/message").and_then(Value::as_str);
        let said = said.map(|said| format!(" ({said:.200})")).unwrap_or_default();
        let fix = match status {
            StatusCode::UNAUTHORIZED | StatusCode::FORBIDDEN => self.how_to_log_in(),
            _ => String::new(),
        };
        Err(self.fault(format!("answered {status}{said}{fix}")))
    }

    pub fn how_to_log_in(&self) -> String {
        format!("; log in with `podman login {0}` or `docker login {0}`", self.image.registry())
    }

    pub fn fault(&self, cause: impl Display) -> Error {
        Error::Registry(format!("the registry {} {cause}", self.image.registry()))
    }

    /// These errors would otherwise speak of Chancery's server.
    fn lost(&self, error: Error) -> Error {
        match error {
            Error::Unreachable { url, cause } => {
                self.fault(format!("is out of reach at {url}: {cause}"))
            }
            Error::Lost(cause) => self.fault(format!("broke off: {cause}")),
            Error::BadReply(cause) => self.fault(format!("sent a wrong reply: {cause}")),
            Error::Tls(cause) => self.fault(format!(
                "gave no secure connection: {cause}; put its CA in \
                 ~/.config/containers/certs.d/{}/ca.crt, or if it has no TLS give \
                 --registry-plain-http",
                self.image.registry()
            )),
            error => error,
        }
    }
}
