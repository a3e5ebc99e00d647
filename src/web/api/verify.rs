//! Verifying a signed file: which key signed it, and which audit row records that. The upload has
//! the same limits as one for signing.

use axum::extract::{Request, State};
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::{
    Routes,
    caller::{Api, Presented},
    extract::Json,
    sign::File,
};
use crate::{
    protocol::{Result, ops::verification::Verification},
    web::{
        App,
        upload::{self, Form, Upload},
    },
};

pub fn routes() -> Routes {
    Routes::new().routes(routes!(verify))
}

/// It only describes the route in the OpenAPI document.
#[derive(ToSchema)]
#[schema(description = "A file, after its detached signature if it has one.")]
#[expect(dead_code)]
struct SignedFileForm {
    #[schema(nullable = false)]
    signature: Option<File>,
    file: File,
}

/// Find the key and the audit row of a signed file
///
/// The file is a package, clear-signed text, or data whose detached signature comes before it in
/// the form. A bad signature is still a 200: read each `verdict`.
#[utoipa::path(post, path = "/api/v1/verify", tag = "Audit",
    request_body(content(
        (File = "application/octet-stream"), (SignedFileForm = "multipart/form-data"))),
    responses((status = 200, description = "A verdict for each signer", body = Verification)))]
async fn verify(
    State(app): State<App>,
    _known: Api,
    Presented(caller): Presented,
    request: Request,
) -> Result<Json<Verification>> {
    if !Form::is_multipart(request.headers()) {
        return upload::verify(&app, &caller, &[], Upload::body(&app, request)).await.map(Json);
    }
    let (fields, file) = Form::new(&app, request)?.read_fields().await?;
    let signature = fields.iter().find(|(name, _)| name == "signature");
    let signature = signature.map_or(&[][..], |(_, bytes)| bytes);
    let file = Upload::of(&app, file.ok_or_else(Form::no_file)?.file);
    upload::verify(&app, &caller, signature, file).await.map(Json)
}
