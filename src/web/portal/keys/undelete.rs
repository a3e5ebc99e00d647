//! The page of deleted keys that have not been purged yet, from which an admin brings one back with
//! its grants and tokens.

use askama::Template;
use axum::response::Response;

use crate::{
    protocol::{
        Page, Result,
        ops::keys::{DeletedKey, ListDeletedKeys, UndeleteKey},
    },
    web::portal::{Routes, Visit, frame::show},
};

pub fn routes() -> Routes {
    Routes::default().get("/keys/deleted", deleted).post("/keys/deleted/{id}/undelete", undelete)
}

#[derive(Template)]
#[template(path = "keys/undelete.html")]
struct Deleted<'a> {
    v: &'a Visit,
    keys: Page<DeletedKey>,
}

async fn deleted(v: Visit) -> Result<Response> {
    let list = ListDeletedKeys { cursor: v.input.optional("cursor")?, ..Default::default() };
    v.render(Deleted { v: &v, keys: v.call(list).await? })
}

async fn undelete(v: Visit) -> Result<Response> {
    let key = v.call(UndeleteKey { id: v.param("id")?, name: v.input.optional("name")? }).await?;
    v.done(format!("/key/{}", key.name), "The key is back, with its grants and tokens.")
}
