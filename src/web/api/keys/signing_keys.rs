//! The keys that a credential is for. It is the one list that a signing token may read.

use utoipa_axum::routes;

use crate::{
    protocol::{
        Page, Result,
        ops::keys::{ListSigningKeys, SigningKey},
    },
    web::api::{
        Routes,
        caller::Api,
        extract::{Json, Query},
    },
};

pub fn routes() -> Routes {
    Routes::new().routes(routes!(list_signing_keys))
}

/// List the keys that you can sign with
///
/// For a token or a workload, that is its own key. For a user, it is those with a grant. A page can
/// be short, or empty, though another follows.
#[utoipa::path(get, path = "/api/v1/signing-keys", tag = "Keys", params(ListSigningKeys),
    responses((status = 200, description = "A page of keys", body = Page<SigningKey>)))]
async fn list_signing_keys(
    api: Api,
    Query(list): Query<ListSigningKeys>,
) -> Result<Json<Page<SigningKey>>> {
    api.call(list).await.map(Json)
}
