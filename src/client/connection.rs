//! The one HTTP client. Every call to a server goes through [`Connection::call`], from any thread.

use std::{
    sync::{Mutex, PoisonError},
    thread,
    time::Duration,
};

use reqwest::{Method, redirect};
use serde::de::DeserializeOwned;
use tokio::runtime::{self, Runtime};
use url::{Host, Url};

use super::{Credentials, Error, Problem, Reply, Request, Result, retry, transfer};
use crate::{
    openpgp::{self, PublicKey},
    protocol::{
        Code::{Unauthenticated, WrongPassphrase},
        KeyName,
    },
    trust,
};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(15);
/// Shorter than servers and proxies keep an idle connection, so that a reused one is still open.
const POOL_IDLE: Duration = Duration::from_secs(4);

pub struct Settings {
    pub url: Url,
    pub credentials: Credentials,
    pub tls: trust::client::Options,
    pub allow_plain_http: bool,
    pub retries: u32,
    /// How long the server may stay silent before the connection counts as lost.
    pub timeout: Duration,
    /// Told of what the user is kept waiting for.
    pub notify: Box<dyn Fn(&str) + Send + Sync>,
}

pub struct Connection {
    settings: Settings,
    http: reqwest::Client,
    runtime: Runtime,
    /// What became of the password and passphrase, once the server has judged them.
    verdict: Mutex<Option<Result<(), Problem>>>,
}

impl Connection {
    /// Connects only if it must ask the user whether to trust the server.
    pub fn open(settings: Settings) -> Result<Self> {
        check_url(&settings)?;
        let mut http = reqwest::Client::builder()
            .tls_backend_preconfigured(trust::client::config(&settings.url, &settings.tls)?)
            .user_agent(concat!("chancery/", env!("CARGO_PKG_VERSION")))
            // A redirect would carry the passphrase header to wherever it points.
            .redirect(redirect::Policy::none())
            .connect_timeout(CONNECT_TIMEOUT)
            .pool_idle_timeout(POOL_IDLE);
        if is_loopback(&settings.url) {
            http = http.no_proxy();
        }
        let http = http.build().map_err(|error| Error::Tls(error.to_string()))?;
        let runtime =
            runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build()?;
        Ok(Self { settings, http, runtime, verdict: Mutex::default() })
    }

    pub fn public_key(&self, key: &KeyName) -> Result<PublicKey> {
        let request = Request::new(Method::GET, &["keys", &format!("{key}.asc")]).anonymous();
        let armored = self.call(&request, |reply| reply.bytes(openpgp::MAX_INPUT))?;
        PublicKey::from_bytes(&armored).map_err(Error::bad_reply)
    }

    pub fn json<T: DeserializeOwned>(&self, request: &Request) -> Result<T> {
        self.call(request, |reply| reply.json())
    }

    /// Sends a request, and has `read` take in a successful reply. Both are tried again, with
    /// back-off, while the server is busy or the connection fails.
    pub fn call<T>(&self, request: &Request, read: impl Fn(Reply<'_>) -> Result<T>) -> Result<T> {
        if request.anonymous || !self.settings.credentials.is_guessable() {
            return self.retrying(request, read);
        }
        // One call at a time until the first succeeds, so that a typo costs one guess and not one
        // for each job.
        let mut verdict = self.verdict.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = verdict.clone() {
            drop(verdict);
            return known.map_err(Error::from).and_then(|()| self.retrying(request, read));
        }
        let result = self.retrying(request, read);
        *verdict = match &result {
            Ok(_) => Some(Ok(())),
            Err(Error::Refused(problem)) if problem.is(&[Unauthenticated, WrongPassphrase]) => {
                Some(Err(problem.clone()))
            }
            Err(_) => None,
        };
        result
    }

    fn retrying<T>(&self, request: &Request, read: impl Fn(Reply<'_>) -> Result<T>) -> Result<T> {
        let mut retries = 0;
        loop {
            let error = match self.send(request).and_then(&read) {
                Ok(value) => return Ok(value),
                Err(error) => error,
            };
            let pause = retry::pause(&error, request.repeatable, retries);
            let Some(pause) = pause.filter(|_| retries < self.settings.retries) else {
                return Err(error);
            };
            if pause >= Duration::from_secs(1) {
                (self.settings.notify)(&format!("trying again in {} s: {error}", pause.as_secs()));
            }
            thread::sleep(pause);
            retries += 1;
        }
    }

    fn send(&self, request: &Request) -> Result<Reply<'_>> {
        let mut builder =
            self.http.request(request.method.clone(), request.url(&self.settings.url));
        if !request.anonymous {
            builder = builder.headers(self.settings.credentials.headers()?);
        }
        transfer::send(&self.runtime, builder, request.body.clone(), self.settings.timeout)?
            .checked()
    }
}

fn check_url(Settings { url, allow_plain_http, .. }: &Settings) -> Result<()> {
    let fault = match url.scheme() {
        _ if !url.username().is_empty() || url.password().is_some() => {
            "the URL holds credentials; give them by a file or a variable instead"
        }
        _ if url.query().is_some() || url.fragment().is_some() => {
            "the URL has a query; give only the server's address, such as https://sign.example.org"
        }
        "https" => return Ok(()),
        "http" if is_loopback(url) || *allow_plain_http => return Ok(()),
        "http" => "plain HTTP would expose your credentials; use https://, or --allow-plain-http",
        _ => "the URL must start with https:// or http://",
    };
    Err(Error::Usage(fault.into()))
}

fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Domain(name)) => name == "localhost",
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        None => false,
    }
}
