//! The signing routes: one for each kind of signature, and two for a package's headers alone.

use axum::{
    Extension,
    extract::{Request, State},
};
use serde::Deserialize;
use utoipa::{
    IntoParams, PartialSchema, ToSchema,
    openapi::{
        RefOr, Required,
        path::{self, ParameterBuilder, ParameterIn},
    },
};
use utoipa_axum::{router::UtoipaMethodRouter, routes};

use super::{Routes, caller::Presented, extract::Query};
use crate::{
    protocol::{
        Error, KeyName, Result,
        kinds::{SignRequest, SignatureKind},
        ops::signing::{SignIma, SignOperation, SignRpmHeader},
        typed,
    },
    web::{
        App,
        upload::{self, Download, Upload},
    },
};

pub fn routes() -> Routes {
    let routes = Routes::new().routes(routes!(sign_rpm_header)).routes(routes!(sign_ima_header));
    SignOperation::ALL.into_iter().fold(routes, |routes, operation| routes.routes(route(operation)))
}

/// The route of one kind. Its entry in the OpenAPI document is that of [`sign`], in the kind's
/// words.
fn route(operation: SignOperation) -> UtoipaMethodRouter<App> {
    let (schemas, mut paths, handler) = routes!(sign);
    for (_, mut item) in std::mem::take(&mut paths.paths) {
        item.post.iter_mut().for_each(|post| describe(post, operation));
        paths.paths.insert(format!("/sign/{}", operation.word()), item);
    }
    (schemas, paths, handler.layer(Extension(operation)))
}

fn describe(post: &mut path::Operation, operation: SignOperation) {
    let SignatureKind { name, route, flags, .. } = operation.kind();
    post.operation_id = Some(name.replace('-', "_"));
    post.summary = Some(route.summary.to_owned());
    post.description = route.description.map(str::to_owned);
    let flags = flags.iter().map(|flag| {
        ParameterBuilder::new()
            .name(flag.name)
            .parameter_in(ParameterIn::Query)
            .required(Required::False)
            .description(Some(format!("{}.", flag.help)))
            .schema(Some(bool::schema()))
            .build()
    });
    let parameters = KeyQuery::into_params(|| None).into_iter().chain(flags);
    post.parameters = Some(parameters.chain(Unlock::into_params(|| None)).map(RefOr::T).collect());
    for reply in post.responses.responses.values_mut() {
        if let RefOr::T(reply) = reply {
            reply.description = route.reply.to_owned();
            let files = std::mem::take(&mut reply.content).into_values();
            reply.content = files.map(|file| (route.content_type.to_owned(), file)).collect();
        }
    }
}

// These four only describe the routes in the OpenAPI document.

/// A file's bytes.
#[derive(ToSchema)]
#[schema(value_type = String, format = Binary)]
#[expect(dead_code)]
pub(super) struct File(Vec<u8>);

#[derive(ToSchema)]
#[expect(dead_code)]
struct FileForm {
    file: File,
}

#[derive(IntoParams)]
#[into_params(parameter_in = Header)]
#[expect(dead_code)]
struct Unlock {
    /// The caller's passphrase for the key. A token needs none.
    #[param(rename = "Chancery-Passphrase", nullable = false)]
    passphrase: Option<String>,
}

#[derive(IntoParams)]
#[into_params(parameter_in = Query)]
#[expect(dead_code)]
struct KeyQuery {
    key: KeyName,
}

#[utoipa::path(post, path = "/sign/KIND", tag = "Signing",
    request_body(content((File = "application/octet-stream"), (FileForm = "multipart/form-data"))),
    responses((status = 200, body = File, content_type = "application/octet-stream")))]
async fn sign(
    State(app): State<App>,
    Presented(caller): Presented,
    Extension(operation): Extension<SignOperation>,
    request: Request,
) -> Result<Download> {
    let wanted = read_query(operation, request.uri().query().unwrap_or_default())?;
    upload::sign(&app, &caller, wanted, Upload::file(&app, request)?).await
}

/// The key and the kind's flags. Anything else is refused, and no value is quoted.
fn read_query(operation: SignOperation, query: &str) -> Result<SignRequest> {
    let fault = |field: &str, cause: &str| Error::invalid(format!("{field}: {cause}")).field(field);
    let flags = operation.kind().flags.iter().map(|flag| flag.name);
    let known: Vec<_> = ["key"].into_iter().chain(flags).collect();
    let (mut key, mut seen, mut on) = (None, Vec::new(), Vec::new());
    for (name, value) in url::form_urlencoded::parse(query.as_bytes()) {
        let Some(&name) = known.iter().find(|known| **known == name) else {
            let name: String = name.chars().take(100).collect();
            let expected = match known.len() {
                ..3 => format!("`{}`", known.join("` or `")),
                _ => format!("one of `{}`", known.join("`, `")),
            };
            return Err(fault(&name, &format!("unknown field `{name}`, expected {expected}")));
        };
        if seen.contains(&name) {
            return Err(Error::invalid(format!("duplicate field `{name}`")));
        }
        seen.push(name);
        match (name, typed::boolean(&value)) {
            ("key", _) => key = Some(value.parse().map_err(|e: Error| fault(name, &e.message))?),
            (_, Some(true)) => on.push(name),
            (_, Some(false)) => {}
            (_, None) => return Err(fault(name, "provided string was not `true` or `false`")),
        }
    }
    let key = key.ok_or_else(|| fault("key", "missing field `key`"))?;
    Ok(SignRequest::new(operation, key, |flag| on.contains(&flag)))
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct HeaderQuery {
    key: KeyName,
    /// Keep other keys' signatures. rpm 6.0 then needs every signer's key.
    #[serde(default)]
    add: bool,
}

/// Sign a package from its headers
///
/// The body is the package up to the end of its main header. The reply replaces everything before
/// the main header. A package with no strong payload digest is refused with `payload_needed`.
#[utoipa::path(post, path = "/sign/rpm-header", tag = "Signing", params(HeaderQuery, Unlock),
    request_body(content((File = "application/octet-stream"), (FileForm = "multipart/form-data"))),
    responses((status = 200, description = "The lead and the new signature header", body = File,
        content_type = "application/octet-stream")))]
async fn sign_rpm_header(
    State(app): State<App>,
    Presented(caller): Presented,
    Query(HeaderQuery { key, add }): Query<HeaderQuery>,
    request: Request,
) -> Result<Download> {
    let wanted = SignRpmHeader { key: key.clone(), add, file_sha256: None };
    let upload = Upload::file(&app, request)?;
    upload::sign_headers(&app, &caller, (SignOperation::SignRpm, &key), wanted, upload).await
}

/// Sign the files in a package from its headers, for IMA
///
/// The body is the package up to the end of its main header. The reply replaces everything before
/// the main header.
#[utoipa::path(post, path = "/sign/ima-header", tag = "Signing", params(KeyQuery, Unlock),
    request_body(content((File = "application/octet-stream"), (FileForm = "multipart/form-data"))),
    responses((status = 200, description = "The lead and the new signature header", body = File,
        content_type = "application/octet-stream")))]
async fn sign_ima_header(
    State(app): State<App>,
    Presented(caller): Presented,
    request: Request,
) -> Result<Download> {
    let operation = SignOperation::SignIma;
    let key = read_query(operation, request.uri().query().unwrap_or_default())?.key;
    let wanted = SignIma { key: key.clone(), file_sha256: None };
    let upload = Upload::file(&app, request)?;
    upload::sign_headers(&app, &caller, (operation, &key), wanted, upload).await
}
