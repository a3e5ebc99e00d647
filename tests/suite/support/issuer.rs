//! An OpenID Connect issuer on loopback. Its tokens have the claims that GitHub, GitLab and
//! Forgejo document.

use std::sync::{Arc, Mutex};

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use chancery::{protocol::Id, trust::time::now};
use openssl::{
    hash::MessageDigest,
    pkey::{PKey, Private},
    rsa::Rsa,
    sign::Signer,
};
use serde_json::{Value, json};

use super::{
    http::with,
    stand_in::{Asked, StandIn},
};

pub const AUDIENCE: &str = "https://sign.example.org";
pub const COMMIT: &str = "714a629c0b401fdce83e847fc9589983fc6f46bc";
/// What the runner's endpoint for ID tokens wants as its bearer token.
pub const RUNNER_TOKEN: &str = "the runner's own token";

pub struct Issuer {
    server: StandIn,
    pub state: Arc<Mutex<State>>,
}

pub struct State {
    pub key: PKey<Private>,
    kid: String,
    pub down: bool,
    /// How many more times the runner's endpoint is too busy.
    pub busy: usize,
    /// Replaces fields of the discovery document.
    pub discovery: Value,
    /// JWKs that it publishes beside its own.
    pub more_keys: Vec<Value>,
}

impl Issuer {
    pub fn start() -> Self {
        let (key, kid) = new_key();
        let state =
            State { key, kid, down: false, busy: 0, discovery: json!({}), more_keys: Vec::new() };
        let state = Arc::new(Mutex::new(state));
        let shared = state.clone();
        let server = StandIn::start(move |url, asked| shared.lock().unwrap().answer(url, asked));
        Self { server, state }
    }

    pub fn url(&self) -> &str {
        &self.server.url
    }

    /// How many requests it has had.
    pub fn asked(&self) -> usize {
        self.server.asked().len()
    }

    /// Signs with a new key from now on, and withdraws the old one.
    pub fn rotate(&self) {
        let state = &mut *self.state.lock().unwrap();
        (state.key, state.kid) = new_key();
    }

    pub fn sign(&self, claims: &Value) -> String {
        self.state.lock().unwrap().sign(claims)
    }

    /// The workload that [`Self::github`] matches.
    pub fn workload(&self) -> Value {
        json!({"name": "releases", "provider": "github", "issuer": self.url(),
            "audience": AUDIENCE, "owner_id": 65, "repository_id": "74"})
    }

    pub fn github(&self) -> Value {
        github(self.url(), AUDIENCE)
    }

    pub fn forgejo(&self) -> Value {
        forgejo(self.url(), AUDIENCE)
    }

    /// What it publishes as its key set.
    pub fn key_set(&self) -> Value {
        self.state.lock().unwrap().key_set()
    }

    /// The variables with which a runner offers ID tokens. `path` is `runner` or `forgejo-runner`.
    pub fn runner(&self, path: &str) -> [(&str, String); 2] {
        [
            ("ACTIONS_ID_TOKEN_REQUEST_URL", format!("{}/{path}?api-version=2.0", self.url())),
            ("ACTIONS_ID_TOKEN_REQUEST_TOKEN", RUNNER_TOKEN.to_owned()),
        ]
    }

    pub fn gitlab(&self) -> Value {
        json!({
            "namespace_id": "65", "namespace_path": "example", "project_id": "74",
            "project_path": "example/app", "user_id": "1", "user_login": "release-manager",
            "user_email": "release-manager@example.org", "user_access_level": "owner",
            "pipeline_id": "574", "pipeline_source": "push", "job_id": "302", "ref": "v1.0",
            "ref_type": "tag", "ref_path": "refs/tags/v1.0", "ref_protected": "true",
            "environment": "production", "environment_protected": "true", "runner_id": 1,
            "runner_environment": "self-hosted", "sha": COMMIT, "project_visibility": "public",
            "ci_config_ref_uri": "gitlab.example.org/example/app//.gitlab-ci.yml@refs/tags/v1.0",
            "ci_config_sha": COMMIT, "jti": Id::random().unwrap(), "iss": self.url(),
            "iat": now(), "nbf": now() - 5, "exp": now() + 3600, "aud": AUDIENCE,
            "sub": "project_path:example/app:ref_type:tag:ref:v1.0",
        })
    }
}

fn github(issuer: &str, audience: &str) -> Value {
    let workflow = "example/app/.github/workflows/release.yml@refs/tags/v1.0";
    json!({
        "jti": Id::random().unwrap(), "sub": "repo:example/app:environment:production",
        "environment": "production", "aud": audience, "ref": "refs/tags/v1.0", "sha": COMMIT,
        "repository": "example/app", "repository_owner": "example", "actor_id": "12",
        "repository_visibility": "private", "repository_id": "74", "repository_owner_id": "65",
        "run_id": "574", "run_number": "10", "run_attempt": "2", "actor": "release-manager",
        "runner_environment": "github-hosted", "workflow": "Release", "head_ref": "",
        "base_ref": "", "event_name": "push", "ref_type": "tag", "workflow_ref": workflow,
        "job_workflow_ref": workflow, "iss": issuer, "nbf": now() - 600, "exp": now() + 300,
        "iat": now(),
    })
}

/// There is no `jti`, so two of one second are equal.
fn forgejo(server: &str, audience: &str) -> Value {
    let now = now();
    json!({
        "actor": "release-manager", "actor_id": "12", "aud": audience, "event_name": "push",
        "exp": now + 3600, "iat": now, "nbf": now, "iss": format!("{server}/api/actions"),
        "ref": "refs/tags/v1.0", "ref_protected": "false", "ref_type": "tag",
        "repository": "example/app", "repository_id": "74", "repository_owner": "example",
        "repository_owner_id": "65", "run_attempt": "1", "run_id": "574", "run_number": "10",
        "sha": COMMIT, "sub": "repo:example/app:ref:refs/tags/v1.0", "workflow": "release.yml",
        "workflow_ref": "example/app/.forgejo/workflows/release.yml@refs/tags/v1.0",
    })
}

impl State {
    fn answer(&mut self, url: &str, asked: &Asked) -> (u16, String) {
        let (path, query) = asked.target.split_once('?').unwrap_or((&asked.target, ""));
        let is_runner =
            asked.headers.get("authorization") == Some(&format!("Bearer {RUNNER_TOKEN}"));
        let document = match path {
            _ if self.down => return (502, "<html>Bad Gateway</html>".into()),
            "/.well-known/openid-configuration" => with(
                json!({"issuer": url, "jwks_uri": format!("{url}/keys")}),
                self.discovery.clone(),
            ),
            "/api/actions/.well-known/openid-configuration" => {
                json!({"issuer": format!("{url}/api/actions"), "jwks_uri": format!("{url}/keys")})
            }
            "/keys" => self.key_set(),
            "/runner" if self.busy > 0 => {
                self.busy -= 1;
                return (503, String::new());
            }
            "/runner" | "/forgejo-runner" if is_runner => {
                let mut pairs = url::form_urlencoded::parse(query.as_bytes());
                let audience = pairs.find(|(name, _)| name == "audience").unwrap().1;
                let claims = if path == "/runner" { github } else { forgejo };
                json!({"value": self.sign(&claims(url, &audience))})
            }
            _ => return (404, String::new()),
        };
        (200, document.to_string())
    }

    fn key_set(&self) -> Value {
        let rsa = self.key.rsa().unwrap();
        let (n, e) = (encode(rsa.n().to_vec()), encode(rsa.e().to_vec()));
        let own = [
            json!({"kty": "of the future", "kid": 7}),
            json!({"kty": "RSA", "alg": "RS256", "use": "sig", "kid": self.kid, "n": n, "e": e}),
        ];
        json!({"keys": ([&own[..], &self.more_keys].concat())})
    }

    fn sign(&self, claims: &Value) -> String {
        token(&json!({"typ": "JWT", "alg": "RS256", "kid": self.kid}), claims, Some(&self.key))
    }

    pub fn kid(&self) -> &str {
        &self.kid
    }
}

/// A JWT signed with SHA-256 under any key, or not at all.
pub fn token(header: &Value, claims: &Value, key: Option<&PKey<Private>>) -> String {
    let signed = format!("{}.{}", encode(header.to_string()), encode(claims.to_string()));
    let signature = key.map(|key| {
        let mut signer = Signer::new(MessageDigest::sha256(), key).unwrap();
        signer.sign_oneshot_to_vec(signed.as_bytes()).unwrap()
    });
    format!("{signed}.{}", encode(signature.unwrap_or_default()))
}

fn new_key() -> (PKey<Private>, String) {
    (PKey::from_rsa(Rsa::generate(2048).unwrap()).unwrap(), Id::random().unwrap().to_string())
}

pub fn encode(bytes: impl AsRef<[u8]>) -> String {
    BASE64_URL_SAFE_NO_PAD.encode(bytes)
}
