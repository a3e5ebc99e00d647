//! HSMs: their state, and the PIN that a key in one holds.

use axum::http::StatusCode;
use serde::Deserialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::{
    Routes,
    caller::Api,
    extract::{Json, Path},
    whole,
};
use crate::protocol::{
    KeyName, Page, Passphrase, Result, Secret,
    ops::hsms::{HsmDetails, ListHsms, SetHsmPin},
};

pub fn routes() -> Routes {
    Routes::new().routes(routes!(list_hsms)).routes(routes!(set_hsm_pin))
}

/// List the HSMs, with their state and their keys
#[utoipa::path(get, path = "/api/v1/hsms", tag = "Keys",
    responses((status = 200, description = "Every HSM", body = Page<HsmDetails>)))]
async fn list_hsms(api: Api) -> Result<Json<Page<HsmDetails>>> {
    api.call(ListHsms {}).await.map(whole).map(Json)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct NewPin {
    /// The key admin's own.
    passphrase: Option<Passphrase>,
    /// The HSM's user PIN as it is now.
    hsm_pin: Secret,
}

/// Enter an HSM's changed PIN for a key
///
/// It is tried once, and stored only if the HSM accepts it. The HSM's own PIN is not changed.
#[utoipa::path(put, path = "/api/v1/keys/{key}/hsm-pin", tag = "Keys",
    params(("key" = KeyName, Path)), request_body = NewPin,
    responses((status = 204, description = "Stored")))]
async fn set_hsm_pin(
    api: Api,
    Path(key): Path<KeyName>,
    Json(NewPin { passphrase, hsm_pin }): Json<NewPin>,
) -> Result<StatusCode> {
    api.with_passphrase(passphrase).call(SetHsmPin { key, hsm_pin }).await?;
    Ok(StatusCode::NO_CONTENT)
}
