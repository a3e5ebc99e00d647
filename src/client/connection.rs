//! The one HTTP client. Every call to a server goes through [`Connection::call`], from any thread.

use std::{
    sync::{Mutex, PoisonError},
    thread,
    time::Duration,
};

use reqwest::{Method, StatusCode, redirect};
use serde::de::DeserializeOwned;
use tokio::runtime::{self, Runtime};
use url::{Host, Url};

use super::{Credentials, Error, Patience, Problem, Reply, Request, Result, retry, transfer};
use crate::{
    formats::{
        openpgp::{self, PublicKey},
        x509::Chain,
    },
    protocol::{
        Code::{ApprovalRequired, Unauthenticated, WrongKeyFormat, WrongPassphrase},
        Id, KeyName, Secret,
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
    pub patience: Patience,
    /// Told of what the user is kept waiting for.
    pub notify: Box<dyn Fn(&str) + Send + Sync>,
}

pub struct Connection {
    settings: Settings,
    http: reqwest::Client,
    runtime: Runtime,
    /// Keeps the files of one run in one request for approval.
    batch: String,
    /// What became of the password and passphrase, once the server has judged them.
    verdict: Mutex<Option<Result<(), Problem>>>,
}

impl Connection {
    /// Connects only if it must ask the user whether to trust the server.
    pub fn open(settings: Settings) -> Result<Self> {
        check_url(&settings)?;
        let http = http_client(&settings.url, &settings.tls)?;
        let batch = Id::random().map_err(std::io::Error::other)?.to_string();
        let runtime =
            runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build()?;
        Ok(Self { settings, http, runtime, batch, verdict: Mutex::default() })
    }

    pub fn origin(&self) -> String {
        self.settings.url.origin().ascii_serialization()
    }

    pub fn patience(&self) -> &Patience {
        &self.settings.patience
    }

    /// The signing token of the CI job that this runs in, if it does.
    pub fn job_token(&self) -> Result<Option<Secret>> {
        self.settings.credentials.job.as_ref().map(|job| job.token(self)).transpose()
    }

    pub(super) fn notify(&self, message: &str) {
        (self.settings.notify)(message);
    }

    /// Fetches JSON from another service, which gets none of the caller's credentials.
    pub(super) fn get_elsewhere<T: DeserializeOwned>(
        &self,
        url: Url,
        bearer: &Secret,
    ) -> Result<T> {
        if url.scheme() != "https" && !is_loopback(&url) {
            return Err(Error::Usage("its URL is not https://".into()));
        }
        let http = http_client(&url, &trust::client::Options::default())?;
        let fetch = || {
            let request = http.get(url.clone()).bearer_auth(bearer.expose());
            transfer::send(&self.runtime, request, None, self.settings.timeout)
        };
        let mut reply = fetch();
        for retries in 0..self.settings.retries {
            let is_final = |status: StatusCode| !status.is_server_error() && status != 429;
            if reply.as_ref().is_ok_and(|reply| is_final(reply.status())) {
                break;
            }
            thread::sleep(retry::back_off(retries));
            reply = fetch();
        }
        let reply = reply?;
        match reply.status() {
            status if status.is_success() => reply.json(),
            status => Err(Error::File(format!("it answered {status}"))),
        }
    }

    pub fn public_key(&self, key: &KeyName) -> Result<PublicKey> {
        let request = Request::new(Method::GET, &["keys", &format!("{key}.asc")]).anonymous();
        let armored =
            self.call(&request.flag("alone", true), |reply| reply.bytes(openpgp::MAX_INPUT))?;
        PublicKey::from_bytes(&armored).map_err(Error::bad_reply)
    }

    /// An X.509 key's certificates.
    pub(crate) fn chain(&self, key: &KeyName) -> Result<Chain> {
        let request = Request::new(Method::GET, &["keys", &format!("{key}.crt")]).anonymous();
        let pem = self.call(&request, |reply| reply.bytes(openpgp::MAX_INPUT))?;
        Chain::from_pem(&pem).map_err(Error::bad_reply)
    }

    /// For a key whose format is not known.
    pub(crate) fn any_key(&self, key: &KeyName) -> Result<AnyKey> {
        match self.public_key(key) {
            Err(Error::Refused(problem)) if problem.is(&[WrongKeyFormat]) => {
                self.chain(key).map(AnyKey::X509)
            }
            public => Ok(AnyKey::OpenPgp(public?.into())),
        }
    }

    pub fn json<T: DeserializeOwned>(&self, request: &Request) -> Result<T> {
        self.call(request, |reply| reply.json())
    }

    /// Sends a request, and has `read` take in a successful reply. Both are tried again, with
    /// back-off, while the server is busy or the connection fails, and once approval has come.
    pub fn call<T>(&self, request: &Request, read: impl Fn(Reply<'_>) -> Result<T>) -> Result<T> {
        loop {
            match self.guessing(request, &read) {
                Err(Error::Refused(problem)) if problem.is(&[ApprovalRequired]) => {
                    self.settings.patience.wait(self, problem)?;
                }
                result => return result,
            }
        }
    }

    fn guessing<T>(&self, request: &Request, read: impl Fn(Reply<'_>) -> Result<T>) -> Result<T> {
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
            Err(error) => error.waits_for_approval().then_some(Ok(())),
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
            builder = builder.headers(self.settings.credentials.headers(self, request)?);
            builder = builder.header("chancery-batch", &self.batch);
        }
        transfer::send(&self.runtime, builder, request.body.clone(), self.settings.timeout)?
            .checked()
    }
}

fn http_client(url: &Url, tls: &trust::client::Options) -> Result<reqwest::Client> {
    http_client_with(url, trust::client::config(url, tls)?)
}

pub(super) fn http_client_with(url: &Url, tls: rustls::ClientConfig) -> Result<reqwest::Client> {
    let http = reqwest::Client::builder()
        .tls_backend_preconfigured(tls)
        .user_agent(concat!("chancery/", env!("CARGO_PKG_VERSION")))
        // A redirect would carry the passphrase header to wherever it points.
        .redirect(redirect::Policy::none())
        .connect_timeout(CONNECT_TIMEOUT)
        .pool_idle_timeout(POOL_IDLE);
    let http = if is_loopback(url) { http.no_proxy() } else { http };
    http.build().map_err(|error| Error::Tls(error.to_string()))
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

pub(super) fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Domain(name)) => name == "localhost",
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        None => false,
    }
}

/// The public half of a key of either format.
pub(crate) enum AnyKey {
    OpenPgp(Box<PublicKey>),
    X509(Chain),
}

impl AnyKey {
    pub fn open_pgp(keys: &[Self]) -> Vec<PublicKey> {
        let own = |key: &Self| if let Self::OpenPgp(key) = key { Some(*key.clone()) } else { None };
        keys.iter().filter_map(own).collect()
    }

    pub fn x509(keys: &[Self]) -> Vec<Chain> {
        let own = |key: &Self| if let Self::X509(chain) = key { Some(chain.clone()) } else { None };
        keys.iter().filter_map(own).collect()
    }
}
