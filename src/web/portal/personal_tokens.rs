//! Making and revoking one's personal API tokens. They are listed on the Security page, which
//! `second_factor` renders.

use axum::response::Response;

use super::{
    Routes, Visit,
    second_factor::{PAGE, show},
};
use crate::protocol::{
    Result,
    ops::second_factor::{CreatePersonalToken, RevokePersonalToken},
};

pub fn routes() -> Routes {
    Routes::default()
        .post("/security/tokens", create_token)
        .post("/security/tokens/{id}/revoke", revoke_token)
}

async fn create_token(v: Visit) -> Result<Response> {
    let (name, expires) = (v.input.required("name")?, v.input.optional("expires")?);
    show(&v, Vec::new(), Some(v.call(CreatePersonalToken { name, expires }).await?.token)).await
}

async fn revoke_token(v: Visit) -> Result<Response> {
    v.call(RevokePersonalToken { id: v.param("id")? }).await?;
    v.done(PAGE, "The token is revoked.")
}
