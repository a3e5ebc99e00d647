//! Which client CAs open an unattended key with no passphrase.

use serde::Deserialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use crate::{
    protocol::{
        KeyName, Page, Passphrase, Result,
        ops::client_cas::{ChooseClientCas, KeyClientCa, ListKeyClientCas},
    },
    web::api::{
        Routes,
        caller::Api,
        extract::{Json, Path},
        whole,
    },
};

pub fn routes() -> Routes {
    Routes::new().routes(routes!(list_key_client_cas, choose_key_client_cas))
}

/// List the client CAs, and which of them open a key
#[utoipa::path(get, path = "/api/v1/keys/{key}/client-cas", tag = "Workloads",
    params(("key" = KeyName, Path)),
    responses((status = 200, description = "Every client CA", body = Page<KeyClientCa>)))]
async fn list_key_client_cas(
    api: Api,
    Path(key): Path<KeyName>,
) -> Result<Json<Page<KeyClientCa>>> {
    api.call(ListKeyClientCas { key }).await.map(whole).map(Json)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct ClientCaChoice {
    /// The key admin's own.
    passphrase: Option<Passphrase>,
    /// The SHA-256 fingerprint of each. With an empty list, every certificate needs a passphrase.
    cas: Vec<String>,
}

/// Choose the client CAs that open a key
///
/// While the key is unattended, their certificates sign with no passphrase. The choice covers each
/// CA's rule and each user's name as they are now.
#[utoipa::path(put, path = "/api/v1/keys/{key}/client-cas", tag = "Workloads",
    params(("key" = KeyName, Path)), request_body = ClientCaChoice,
    responses((status = 200, description = "Every client CA", body = Page<KeyClientCa>)))]
async fn choose_key_client_cas(
    api: Api,
    Path(key): Path<KeyName>,
    Json(ClientCaChoice { passphrase, cas }): Json<ClientCaChoice>,
) -> Result<Json<Page<KeyClientCa>>> {
    api.with_passphrase(passphrase).call(ChooseClientCas { key, cas }).await.map(whole).map(Json)
}
