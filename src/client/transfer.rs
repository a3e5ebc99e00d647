//! One request and its reply on the wire. A transfer may take any time as long as bytes move.

use std::{
    error::Error as _,
    io::{self, Read},
    iter,
    sync::Arc,
    time::Duration,
};

use bytes::{Buf, Bytes};
use futures_util::StreamExt;
use reqwest::{
    Body, RequestBuilder, Response, StatusCode,
    header::{CONTENT_LENGTH, CONTENT_TYPE, LOCATION, RETRY_AFTER},
};
use serde::de::DeserializeOwned;
use serde_json::Value;
use tokio::{runtime::Runtime, sync::Notify, time};

use super::{Error, Problem, Result};
use crate::protocol::Payload;

const JSON_LIMIT: usize = 32 << 20;
const PROBLEM_LIMIT: usize = 64 << 10;

/// A reply whose body is still to be read.
pub struct Reply<'a> {
    runtime: &'a Runtime,
    response: Response,
    chunk: Bytes,
    timeout: Duration,
}

pub(super) fn send<'a>(
    runtime: &'a Runtime,
    mut builder: RequestBuilder,
    body: Option<(&str, Payload)>,
    timeout: Duration,
) -> Result<Reply<'a>> {
    let progress = Arc::new(Notify::new());
    if let Some((content_type, payload)) = body {
        let moved = progress.clone();
        builder = builder.header(CONTENT_TYPE, content_type).header(CONTENT_LENGTH, payload.len());
        let blocks = payload.into_stream().inspect(move |_| moved.notify_one());
        builder = builder.body(Body::wrap_stream(blocks));
    }
    let response = runtime.block_on(async {
        let silence = async { while time::timeout(timeout, progress.notified()).await.is_ok() {} };
        tokio::select! {
            biased;
            response = builder.send() => response.map_err(|error| classify(&error)),
            () = silence => Err(Error::Lost(silent_for(timeout))),
        }
    })?;
    Ok(Reply { runtime, response, chunk: Bytes::new(), timeout })
}

impl Reply<'_> {
    pub fn status(&self) -> StatusCode {
        self.response.status()
    }

    pub fn header(&self, name: &str) -> Option<String> {
        Some(self.response.headers().get(name)?.to_str().ok()?.to_owned())
    }

    /// Where the `Location` header points.
    pub(super) fn location(&self) -> Option<url::Url> {
        self.response.url().join(&self.header(LOCATION.as_str())?).ok()
    }

    /// The whole body, which may be no longer than `limit`.
    pub fn bytes(self, limit: usize) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let read = self.take(limit as u64 + 1).read_to_end(&mut bytes);
        if read.map_err(|error| Error::Lost(error.to_string()))? > limit {
            return Err(Error::bad_reply(format!("it is longer than {limit} bytes")));
        }
        Ok(bytes)
    }

    /// An empty body reads as `null`.
    pub fn json<T: DeserializeOwned>(self) -> Result<T> {
        let bytes = self.bytes(JSON_LIMIT)?;
        serde_json::from_slice(if bytes.is_empty() { b"null" } else { &bytes })
            .map_err(|_| Error::bad_reply("it is not the expected JSON; is the URL Chancery's?"))
    }

    /// Turns anything but a success into its problem.
    pub(super) fn checked(self) -> Result<Self> {
        let status = self.status();
        // 202 means that nothing was done yet.
        if status.is_success() && status != StatusCode::ACCEPTED {
            return Ok(self);
        }
        let retry_after = self.header(RETRY_AFTER.as_str()).and_then(|wait| wait.parse().ok());
        let foreign = match self.header(LOCATION.as_str()) {
            Some(place) => format!("the server redirects to {place}; use that address in the URL"),
            None if status == StatusCode::PAYLOAD_TOO_LARGE => {
                "a proxy in front of the server refuses a body of this size; have its limit raised \
                 (in nginx, client_max_body_size)"
                    .to_owned()
            }
            None => {
                format!("the server answered {status}, and not as Chancery does; check the URL")
            }
        };
        let body = self.bytes(PROBLEM_LIMIT).unwrap_or_default();
        let body: Value = serde_json::from_slice(&body).unwrap_or_default();
        let field = |name| body.get(name).and_then(Value::as_str).map(str::to_owned);
        Err(Error::Refused(Problem {
            status: status.as_u16(),
            code: field("code"),
            detail: field("detail").unwrap_or(foreign),
            request_id: field("request_id"),
            approval: field("approval").and_then(|id| id.parse().ok()),
            retry_after: retry_after.map(Duration::from_secs),
        }))
    }
}

impl Read for Reply<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.chunk.is_empty() {
            let next = async { time::timeout(self.timeout, self.response.chunk()).await };
            match self.runtime.block_on(next) {
                Ok(Ok(Some(chunk))) => self.chunk = chunk,
                Ok(Ok(None)) => return Ok(0),
                Ok(Err(error)) => return Err(io::Error::other(root_cause(&error))),
                Err(_) => return Err(io::Error::other(silent_for(self.timeout))),
            }
        }
        (&mut self.chunk).reader().read(buffer)
    }
}

fn classify(error: &reqwest::Error) -> Error {
    let cause = root_cause(error);
    match error.url() {
        _ if causes(error).any(|cause| cause.is::<rustls::Error>()) => Error::Tls(cause),
        Some(url) if error.is_connect() => {
            Error::Unreachable { url: url.origin().ascii_serialization(), cause }
        }
        _ => Error::Lost(cause),
    }
}

fn root_cause(error: &reqwest::Error) -> String {
    let tls = causes(error).find(|cause| cause.is::<rustls::Error>());
    tls.or(causes(error).last()).unwrap_or(error).to_string()
}

/// An I/O error's `source` skips the error that it wraps, which is where TLS's is.
fn causes(error: &reqwest::Error) -> impl Iterator<Item = &(dyn std::error::Error + 'static)> {
    iter::successors(error.source(), |cause| match cause.downcast_ref::<io::Error>() {
        Some(io) => io.get_ref().map(|inner| inner as _),
        None => (*cause).source(),
    })
}

fn silent_for(timeout: Duration) -> String {
    format!("it was silent for {} s; see --timeout", timeout.as_secs())
}
