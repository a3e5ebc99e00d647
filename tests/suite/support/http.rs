//! Calling a server over HTTP, as one caller or another.

use std::time::Duration;

use reqwest::{
    Method,
    blocking::{Body, RequestBuilder},
    header::HeaderMap,
    redirect::Policy,
};
use serde_json::Value;

/// Settings for a client that follows no redirect and keeps no idle connection.
pub fn client_builder() -> reqwest::blocking::ClientBuilder {
    chancery::cli::install_tls_provider();
    let builder = reqwest::blocking::Client::builder().no_proxy().redirect(Policy::none());
    builder.tls_certs_only([]).pool_max_idle_per_host(0).timeout(Duration::from_secs(120))
}

#[derive(Clone)]
pub struct Client {
    url: String,
    http: reqwest::blocking::Client,
    headers: Vec<(String, String)>,
}

impl Client {
    pub fn new(url: &str, http: reqwest::blocking::Client) -> Self {
        Self { url: url.to_owned(), http, headers: Vec::new() }
    }

    /// The same caller, with one more header on every request.
    pub fn header(&self, name: &str, value: &str) -> Self {
        let mut client = self.clone();
        client.headers.retain(|(old, _)| !old.eq_ignore_ascii_case(name));
        client.headers.push((name.to_owned(), value.to_owned()));
        client
    }

    pub fn basic(&self, user: &str, password: &str) -> Self {
        let pair = openssl::base64::encode_block(format!("{user}:{password}").as_bytes());
        self.header("authorization", &format!("Basic {pair}"))
    }

    pub fn bearer(&self, token: &str) -> Self {
        self.header("authorization", &format!("Bearer {token}"))
    }

    pub fn passphrase(&self, passphrase: &str) -> Self {
        self.header("chancery-passphrase", passphrase)
    }

    pub fn get(&self, path: &str) -> Reply {
        Reply::to(self.request(Method::GET, path))
    }

    pub fn delete(&self, path: &str) -> Reply {
        Reply::to(self.request(Method::DELETE, path))
    }

    pub fn post(&self, path: &str, body: Value) -> Reply {
        self.json(Method::POST, path, body)
    }

    pub fn put(&self, path: &str, body: Value) -> Reply {
        self.json(Method::PUT, path, body)
    }

    pub fn patch(&self, path: &str, body: Value) -> Reply {
        self.json(Method::PATCH, path, body)
    }

    pub fn json(&self, method: Method, path: &str, body: Value) -> Reply {
        Reply::to(self.request(method, path).json(&body))
    }

    /// Posts raw bytes.
    pub fn upload(&self, path: &str, bytes: impl AsRef<[u8]>) -> Reply {
        Reply::to(self.request(Method::POST, path).body(Body::from(bytes.as_ref().to_vec())))
    }

    pub fn request(&self, method: Method, path: &str) -> RequestBuilder {
        let request = self.http.request(method, format!("{}{path}", self.url));
        self.headers.iter().fold(request, |all, (name, value)| all.header(name, value.as_bytes()))
    }
}

pub struct Reply {
    pub status: u16,
    pub headers: HeaderMap,
    pub body: Vec<u8>,
}

impl Reply {
    pub fn to(request: RequestBuilder) -> Self {
        let response = request.send().unwrap();
        let (status, headers) = (response.status().as_u16(), response.headers().clone());
        Self { status, headers, body: response.bytes().unwrap().into() }
    }

    /// Asserts success.
    #[track_caller]
    pub fn ok(self) -> Self {
        assert!((200..300).contains(&self.status), "{}: {}", self.status, self.text());
        self
    }

    /// Asserts a problem with this status and code, and returns its detail.
    #[track_caller]
    pub fn refused(self, status: u16, code: &str) -> String {
        assert_eq!(self.status, status, "{}", self.text());
        assert_eq!(self.header("content-type"), "application/problem+json");
        assert_eq!(self.json()["code"], code, "{}", self.text());
        self.string("detail")
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into_owned()
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.body).unwrap_or_else(|_| panic!("not JSON: {}", self.text()))
    }

    #[track_caller]
    pub fn string(&self, field: &str) -> String {
        self.json()[field].as_str().unwrap_or_else(|| panic!("no {field}: {}", self.text())).into()
    }

    /// The `items` of a page.
    #[track_caller]
    pub fn items(self) -> Vec<Value> {
        self.ok().json()["items"].as_array().unwrap().clone()
    }

    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", |value| value.to_str().unwrap())
    }
}

/// An object with these fields set; a null removes one.
pub fn with(mut object: Value, changes: Value) -> Value {
    let fields = object.as_object_mut().unwrap();
    fields.extend(changes.as_object().unwrap().clone());
    fields.retain(|_, value| !value.is_null());
    object
}
