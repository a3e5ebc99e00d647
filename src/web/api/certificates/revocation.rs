//! The revocation policy: whether OCSP responders and CRLs are asked about a certificate, and what
//! happens when they give no answer.

use utoipa_axum::routes;

use crate::{
    protocol::{
        Result,
        ops::revocation::{GetRevocation, RevocationSettings, SetRevocation},
    },
    web::api::{Routes, caller::Api, extract::Json},
};

pub fn routes() -> Routes {
    Routes::new().routes(routes!(get_revocation, set_revocation))
}

/// Read the revocation policy
#[utoipa::path(get, path = "/api/v1/revocation", tag = "Certificates",
    responses((status = 200, description = "The settings", body = RevocationSettings)))]
async fn get_revocation(api: Api) -> Result<Json<RevocationSettings>> {
    api.call(GetRevocation {}).await.map(Json)
}

/// Set the revocation policy
#[utoipa::path(put, path = "/api/v1/revocation", tag = "Certificates", request_body = SetRevocation,
    responses((status = 200, description = "The settings", body = RevocationSettings)))]
async fn set_revocation(
    api: Api,
    Json(set): Json<SetRevocation>,
) -> Result<Json<RevocationSettings>> {
    api.call(set).await.map(Json)
}
