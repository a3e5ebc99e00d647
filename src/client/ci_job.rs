//! A CI job's own identity: its ID token, exchanged for a signing token when one is first needed.

use std::{
    env,
    sync::{Mutex, PoisonError},
    thread,
    time::{Duration, Instant},
};

use reqwest::Method;
use serde::Deserialize;
use serde_json::json;
use url::Url;

use super::{Connection, Error, Problem, Request, Result};
use crate::protocol::{
    KeyName, Secret,
    ops::workloads::{USED, WorkloadToken},
};

/// A token is replaced this long before it expires, if it can be.
const MARGIN: Duration = Duration::from_secs(30);

/// Forgejo's ID tokens differ only in their times, so all jobs of a run get the same one within a
/// second. One of them wins each second.
const UNTIL_ANOTHER: Duration = Duration::from_secs(1);
const MOST_ID_TOKENS: usize = 120;

pub struct CiJob {
    key: KeyName,
    source: Source,
    /// The signing token and when it expires, or why there is none.
    token: Mutex<Option<Result<(Secret, Instant), Problem>>>,
}

enum Source {
    /// As GitLab gives it. It works once, so its signing token cannot be replaced.
    Given(Secret),
    /// GitHub and Forgejo hand out ID tokens on request.
    Github { url: Url, bearer: Secret, audience: Option<String> },
}

#[derive(Deserialize)]
struct GithubReply {
    value: Secret,
}

impl CiJob {
    /// `None` outside of a job that can have an ID token.
    pub fn find(key: &KeyName, id_token: Option<Secret>, audience: Option<String>) -> Option<Self> {
        let github = || {
            let url = env::var("ACTIONS_ID_TOKEN_REQUEST_URL").ok()?.parse().ok()?;
            let bearer = env::var("ACTIONS_ID_TOKEN_REQUEST_TOKEN").ok()?.into();
            Some(Source::Github { url, bearer, audience })
        };
        let source = id_token.map(Source::Given).or_else(github)?;
        Some(Self { key: key.clone(), source, token: Mutex::default() })
    }

    /// One thread exchanges, and the others wait for it.
    pub(super) fn token(&self, connection: &Connection) -> Result<Secret> {
        let mut held = self.token.lock().unwrap_or_else(PoisonError::into_inner);
        let is_given = matches!(self.source, Source::Given(_));
        match &*held {
            Some(Ok((token, expires))) if is_given || Instant::now() + MARGIN < *expires => {
                return Ok(token.clone());
            }
            Some(Err(problem)) => return Err(problem.clone().into()),
            _ => {}
        }
        match self.exchange(connection) {
            Ok(WorkloadToken { token, expires_in, .. }) => {
                let lasts = Duration::from_secs(expires_in.clamp(0, 86_400).unsigned_abs());
                *held = Some(Ok((token.clone(), Instant::now() + lasts)));
                Ok(token)
            }
            Err(error) => {
                if let Error::Refused(problem) = &error {
                    *held = Some(Err(problem.clone()));
                }
                Err(error)
            }
        }
    }

    fn exchange(&self, connection: &Connection) -> Result<WorkloadToken> {
        let request = Request::api(Method::POST, &["keys", self.key.as_str(), "exchange"]);
        let attempt = |id_token: &Secret| {
            connection.json(&request.clone().anonymous().json(&json!({"id_token": id_token}))?)
        };
        let mut id_token = self.id_token(connection)?;
        for _ in 1..MOST_ID_TOKENS {
            let outcome = attempt(&id_token);
            let is_used =
                matches!(&outcome, Err(Error::Refused(it)) if it.detail.starts_with(USED));
            if !is_used || matches!(self.source, Source::Given(_)) {
                return outcome;
            }
            thread::sleep(UNTIL_ANOTHER);
            let fresh = self.id_token(connection)?;
            if fresh.expose() == id_token.expose() {
                return outcome;
            }
            id_token = fresh;
        }
        attempt(&id_token)
    }

    fn id_token(&self, connection: &Connection) -> Result<Secret> {
        let (mut url, bearer, audience) = match &self.source {
            Source::Given(token) => return Ok(token.clone()),
            Source::Github { url, bearer, audience } => (url.clone(), bearer, audience),
        };
        let audience = audience.clone().unwrap_or_else(|| connection.origin());
        url.query_pairs_mut().append_pair("audience", &audience);
        let reply = connection.get_elsewhere::<GithubReply>(url, bearer);
        reply.map(|reply| reply.value).map_err(|cause| Error::NoIdToken(cause.to_string()))
    }
}
