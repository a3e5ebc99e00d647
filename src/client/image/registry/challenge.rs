//! Answering a registry that asks who calls: with the user's password, or with a token from the
//! service that the registry names.

use base64::{Engine, prelude::BASE64_STANDARD};
use http_auth::ChallengeRef;
use reqwest::{Method, header::HeaderValue};
use serde_json::Value;
use url::{Url, form_urlencoded};

use super::{
    logins::{self, Login},
    transport::{Call, Transport},
};
use crate::{client::Result, protocol::Secret};

const REPLY_LIMIT: usize = 1 << 20;

impl Transport {
    /// The `Authorization` header that answers a `WWW-Authenticate` header.
    pub(super) fn answer(&self, header: &str, to_push: bool) -> Result<HeaderValue> {
        let challenges = http_auth::parse_challenges(header).unwrap_or_default();
        let offered = |scheme| challenges.iter().find(|it| it.scheme.eq_ignore_ascii_case(scheme));
        let login = logins::find(&self.image, self.settings.auth_file.as_deref())?;
        match (offered("Bearer"), offered("Basic"), login) {
            (Some(_), _, Some(Login::AccessToken(token))) => self.header("Bearer", &token),
            (Some(bearer), _, login) => self.header("Bearer", &self.token(bearer, login, to_push)?),
            (None, Some(_), Some(Login::Password(pair))) => self.basic(&pair),
            (None, Some(_), _) => {
                Err(self.fault(format!("wants a password{}", self.how_to_log_in())))
            }
            (None, None, _) => Err(self.fault("wants a login that is neither Basic nor Bearer")),
        }
    }

    /// A public repository gives a token for pulling to a caller with no login.
    fn token(
        &self,
        asked: &ChallengeRef<'_>,
        login: Option<Login>,
        to_push: bool,
    ) -> Result<Secret> {
        let parameter = |wanted: &str| {
            let found = asked.params.iter().find(|(name, _)| name.eq_ignore_ascii_case(wanted));
            found.map(|(_, value)| value.to_unescaped())
        };
        let realm = parameter("realm").and_then(|realm| realm.parse::<Url>().ok());
        let realm = realm.ok_or_else(|| self.fault("does not say where to get a token"))?;
        let actions = if to_push { "pull,push" } else { "pull" };
        let mut fields = vec![("scope", format!("repository:{}:{actions}", self.image.path()))];
        fields.extend(parameter("service").map(|service| ("service", service)));
        let (mut call, mut authorization) = (Call::new(Method::GET, realm), None);
        if let Some(Login::IdentityToken(token)) = &login {
            let mut form = form_urlencoded::Serializer::new(String::new());
            form.extend_pairs(fields).append_pair("refresh_token", token.expose());
            form.extend_pairs([("grant_type", "refresh_token"), ("client_id", "chancery")]);
            call.method = Method::POST;
            call.body =
                Some(("application/x-www-form-urlencoded", form.finish().into_bytes().into()));
        } else {
            call.url.query_pairs_mut().extend_pairs(fields);
        }
        if let Some(Login::Password(pair)) = &login {
            authorization = Some(self.basic(pair)?);
        }
        let reply = self.body(self.retrying(&call, authorization.as_ref())?, REPLY_LIMIT)?;
        let reply: Value = serde_json::from_slice(&reply).unwrap_or_default();
        let field = |name| reply.get(name)?.as_str().filter(|token| !token.is_empty());
        let token = field("token").or(field("access_token"));
        token.map(Secret::from).ok_or_else(|| self.fault("gave no token"))
    }

    fn basic(&self, pair: &Secret) -> Result<HeaderValue> {
        self.header("Basic", &BASE64_STANDARD.encode(pair.expose()).into())
    }

    fn header(&self, scheme: &str, secret: &Secret) -> Result<HeaderValue> {
        let value = HeaderValue::try_from(format!("{scheme} {}", secret.expose()));
        let mut value = value.map_err(|_| self.fault("has a token that no header can hold"))?;
        value.set_sensitive(true);
        Ok(value)
    }
}
