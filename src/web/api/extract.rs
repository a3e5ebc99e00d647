//! Extractors that refuse with problem JSON, name the field at fault, and never quote a value.

use std::fmt::Display;

use axum::{
    extract::{FromRequest, FromRequestParts, Request},
    http::request::Parts,
    response::{IntoResponse, Response},
};
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_json::{Map, Value, error::Category};
use url::form_urlencoded;
use utoipa::{IntoParams, ToSchema};
use zeroize::Zeroizing;

use crate::{
    protocol::{Code, Error, PageLimit, Passphrase, Result, typed},
    text_file,
    web::{App, upload::Upload},
};

const JSON_LIMIT: u64 = 1024 * 1024;
/// Parsed, a list of one-digit numbers takes this many times its length.
const JSON_COPIES: u64 = 16;

/// A JSON body, whatever its content type says. An empty body reads as `{}`.
pub struct Json<T>(pub T);

impl<T: DeserializeOwned> FromRequest<App> for Json<T> {
    type Rejection = Error;

    async fn from_request(request: Request, app: &App) -> Result<Self> {
        Self::read(app, request, JSON_LIMIT).await
    }
}

impl<T: DeserializeOwned> Json<T> {
    pub async fn read(app: &App, request: Request, limit: u64) -> Result<Self> {
        let body = Upload::body(app, request).at_most(limit, "a JSON body");
        let body = body.into_bytes(JSON_COPIES).await?;
        let body = text_file::without_bom(&Zeroizing::new(body));
        let body = if body.trim_ascii().is_empty() { b"{}" } else { body.as_slice() };
        let mut parser = serde_json::Deserializer::from_slice(body);
        let value = serde_path_to_error::deserialize(&mut parser).map_err(|error| {
            match error.inner().classify() {
                Category::Data => bad_field(error.path(), error.inner()),
                _ => not_json(error.inner()),
            }
        })?;
        parser.end().map_err(|error| not_json(&error))?;
        Ok(Self(value))
    }
}

impl<T: Serialize> IntoResponse for Json<T> {
    fn into_response(self) -> Response {
        axum::Json(self.0).into_response()
    }
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct OwnPassphrase {
    /// The caller's own.
    pub passphrase: Option<Passphrase>,
}

/// A JSON body with the fields of `T`, and the caller's `passphrase` beside them.
pub struct WithPassphrase<T>(pub T, pub Option<Passphrase>);

impl<T: DeserializeOwned> FromRequest<App> for WithPassphrase<T> {
    type Rejection = Error;

    async fn from_request(request: Request, app: &App) -> Result<Self> {
        let Json::<Map<String, Value>>(mut fields) = Json::from_request(request, app).await?;
        let passphrase = serde_json::from_value(fields.remove("passphrase").unwrap_or_default())
            .map_err(|_| Error::invalid("passphrase: expected a string").field("passphrase"))?;
        fields.retain(|_, value| !value.is_null());
        from_fields(fields).map(|rest| Self(rest, passphrase))
    }
}

pub fn from_fields<T: DeserializeOwned>(fields: Map<String, Value>) -> Result<T> {
    serde_path_to_error::deserialize(Value::Object(fields))
        .map_err(|error| bad_field(error.path(), error.inner()))
}

pub struct Query<T>(pub T);

impl<T: DeserializeOwned> FromRequestParts<App> for Query<T> {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, _: &App) -> Result<Self> {
        let mut query = parts.uri.query().unwrap_or_default().to_owned();
        loop {
            let pairs =
                serde_urlencoded::Deserializer::new(form_urlencoded::parse(query.as_bytes()));
            let error = match serde_path_to_error::deserialize(pairs) {
                Ok(value) => return Ok(Self(value)),
                Err(error) => error,
            };
            // Only the type knows which fields are booleans, and it tells by refusing one.
            let is_boolean = error.inner().to_string().contains("was not `true` or `false`");
            query = with_plain_boolean(&query, &error.path().to_string())
                .filter(|plain| is_boolean && *plain != query)
                .ok_or_else(|| bad_field(error.path(), error.inner()))?;
        }
    }
}

#[derive(Default, Deserialize, IntoParams)]
#[serde(default, deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct Paging {
    /// The previous page's `next`.
    pub cursor: Option<String>,
    #[param(value_type = Option<u16>, minimum = 1, maximum = 1000)]
    pub limit: PageLimit,
}

/// Names in the path. Nothing can have a malformed name, so that reads as not found.
pub struct Path<T>(pub T);

impl<T: DeserializeOwned + Send> FromRequestParts<App> for Path<T> {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self> {
        match axum::extract::Path::from_request_parts(parts, app).await {
            Ok(axum::extract::Path(value)) => Ok(Self(value)),
            Err(_) => Err(Error::new(Code::NotFound, "Nothing has that name or id.")),
        }
    }
}

/// The query with this field as `true` or `false`, if it says one of them in another way.
fn with_plain_boolean(query: &str, field: &str) -> Option<String> {
    let mut plain = form_urlencoded::Serializer::new(String::new());
    for (name, value) in form_urlencoded::parse(query.as_bytes()) {
        match name == field {
            true => plain.append_pair(&name, &typed::boolean(&value)?.to_string()),
            false => plain.append_pair(&name, &value),
        };
    }
    Some(plain.finish())
}

fn not_json(error: &serde_json::Error) -> Error {
    Error::new(Code::BadRequest, format!("The body is not JSON: {error}."))
}

fn bad_field(path: &serde_path_to_error::Path, cause: &dyn Display) -> Error {
    let cause = cause.to_string();
    let cause = cause.rsplit_once(" at line ").map_or(cause.as_str(), |(cause, _)| cause);
    // Serde quotes the value that it met, which can be a secret in the wrong place.
    let cause = match cause.rsplit_once(", expected ") {
        Some((met, expected)) if !met.starts_with("unknown field") => {
            format!("expected {expected}")
        }
        _ => cause.chars().take(400).collect(),
    };
    let missing = cause.strip_prefix("missing field `").map(|name| name.trim_end_matches('`'));
    let field: String = match missing {
        Some(name) => name.to_owned(),
        None if path.iter().next().is_none() => return Error::invalid(cause),
        None => path.to_string().chars().take(100).collect(),
    };
    Error::invalid(format!("{field}: {cause}")).field(&field)
}
