//! Deleted keys: listing those that have not been purged yet, and bringing one back with its grants
//! and tokens.

use serde::Deserialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use crate::{
    protocol::{
        Id, KeyName, Page, Result,
        ops::keys::{DeletedKey, Key, ListDeletedKeys, UndeleteKey},
    },
    web::api::{
        Routes,
        caller::Api,
        extract::{Json, Path, Query},
    },
};

pub fn routes() -> Routes {
    Routes::new().routes(routes!(list_deleted_keys)).routes(routes!(undelete_key))
}

/// List the keys that can be undeleted
#[utoipa::path(get, path = "/api/v1/deleted-keys", tag = "Keys", params(ListDeletedKeys),
    responses((status = 200, description = "A page of deleted keys", body = Page<DeletedKey>)))]
async fn list_deleted_keys(
    api: Api,
    Query(list): Query<ListDeletedKeys>,
) -> Result<Json<Page<DeletedKey>>> {
    api.call(list).await.map(Json)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Undeletion {
    /// Its old name, unless given.
    name: Option<KeyName>,
}

/// Undelete a key
///
/// Its grants and tokens work again.
#[utoipa::path(post, path = "/api/v1/deleted-keys/{id}/undelete", tag = "Keys",
    params(("id" = Id, Path)), request_body = Undeletion,
    responses((status = 200, description = "The key", body = Key)))]
async fn undelete_key(
    api: Api,
    Path(id): Path<Id>,
    Json(Undeletion { name }): Json<Undeletion>,
) -> Result<Json<Key>> {
    api.call(UndeleteKey { id, name }).await.map(Json)
}
