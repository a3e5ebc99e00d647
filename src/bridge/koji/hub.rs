//! HTTP to one Koji hub and to the server that holds its packages.

use std::error::Error;

use serde_json::{Value, json};
use url::Url;

use super::{fault, xmlrpc};
use crate::protocol::{
    Payload, Spool,
    budget::disk,
    wire::{Op, Refusal, Space},
};

const ANSWER_LIMIT: usize = 1 << 20;

pub struct Hub {
    pub server: Url,
    pub topurl: Url,
    /// Presents the bridge's Koji certificate, to the hub alone.
    pub calls: reqwest::Client,
    pub downloads: reqwest::Client,
}

/// A session at the hub, which wants its calls numbered.
pub struct Login {
    id: String,
    key: String,
    in_headers: bool,
    calls: u32,
}

impl Hub {
    /// Signs in with the bridge's certificate, as `user`, whose rights in Koji then count.
    pub async fn log_in(&self, user: &str) -> Result<Login, Refusal> {
        let session =
            self.call("sslLogin", json!([{"proxyuser": user, "__starstar": true}]), None).await?;
        let (Some(id), Some(Value::String(key))) =
            (session.get("session-id"), session.get("session-key"))
        else {
            return Err(fault("Koji's sslLogin gave no session"));
        };
        let id = id.as_str().map_or_else(|| id.to_string(), str::to_owned);
        let in_headers = session.get("header-auth") == Some(&Value::Bool(true));
        Ok(Login { id, key: key.clone(), in_headers, calls: 0 })
    }

    pub async fn call(
        &self,
        method: &str,
        arguments: Value,
        login: Option<&mut Login>,
    ) -> Result<Value, Refusal> {
        let failed = |cause: String| fault(format!("Koji's {method} failed: {cause}"));
        let url = below(&self.server, if method == "sslLogin" { &["ssllogin"] } else { &[] });
        let mut request = self.calls.post(url).header("Content-Type", "text/xml");
        if let Some(Login { id, key, in_headers, calls }) = login {
            let number = calls.to_string();
            *calls += 1;
            request = match in_headers {
                true => request
                    .header("Koji-Session-Id", &*id)
                    .header("Koji-Session-Key", &*key)
                    .header("Koji-Session-Callnum", number),
                // An older hub reads its session nowhere else.
                false => request.query(&[
                    ("session-id", &*id),
                    ("session-key", &*key),
                    ("callnum", &number),
                ]),
            };
        }
        let sent = request.body(xmlrpc::call(method, &arguments)).send().await;
        let mut response = successful(sent).map_err(failed)?;
        let mut body = Vec::new();
        while let Some(part) = response.chunk().await.map_err(|error| failed(cause(error)))? {
            body.extend_from_slice(&part);
            if body.len() > ANSWER_LIMIT {
                return Err(failed("its answer is too large".into()));
            }
        }
        xmlrpc::response(&String::from_utf8_lossy(&body)).map_err(failed)
    }

    /// The whole file, before any of it goes on: a download that breaks off is then a clear error.
    pub async fn download(&self, path: &[&str], space: &Space) -> Result<Payload, Refusal> {
        let failed = |cause: String| {
            fault(format!("downloading from Koji failed: {cause} ({})", path.join("/")))
        };
        let sent = self.downloads.get(below(&self.topurl, path)).send().await;
        let mut response = successful(sent).map_err(failed)?;
        Op::SignRpm.check_length(response.content_length().unwrap_or(0))?;
        disk::admit(&space.dir, response.content_length().unwrap_or(0))?;
        let (mut spool, mut length) = (Spool::new(space.dir.clone()), 0);
        while let Some(part) = response.chunk().await.map_err(|error| failed(cause(error)))? {
            length += part.len() as u64;
            Op::SignRpm.check_length(length)?;
            spool.write(part).await?;
        }
        Ok(spool.finish().await?)
    }
}

fn below(base: &Url, path: &[&str]) -> Url {
    let mut url = base.clone();
    if let Ok(mut segments) = url.path_segments_mut() {
        segments.pop_if_empty().extend(path);
    }
    url
}

fn successful(sent: reqwest::Result<reqwest::Response>) -> Result<reqwest::Response, String> {
    match sent.map_err(cause)? {
        response if response.status().is_success() => Ok(response),
        response => Err(format!("HTTP {}", response.status())),
    }
}

/// The innermost cause. The URL is left out, because it can hold a session key.
fn cause(error: reqwest::Error) -> String {
    let error = error.without_url();
    let causes = std::iter::successors(Some(&error as &dyn Error), |&error| error.source());
    causes.last().map(ToString::to_string).unwrap_or_default()
}
