//! The figures of the portal's Overview page: signatures a day, and what needs an admin's or a key
//! admin's attention.

use utoipa_axum::routes;

use super::{Routes, caller::Api, extract::Json};
use crate::protocol::{
    Result,
    ops::overview::{GetOverview, Overview},
};

pub fn routes() -> Routes {
    Routes::new().routes(routes!(get_overview))
}

/// Read signatures a day, and what needs attention
#[utoipa::path(get, path = "/api/v1/overview", tag = "Audit",
    responses((status = 200, description = "The figures", body = Overview)))]
async fn get_overview(api: Api) -> Result<Json<Overview>> {
    api.call(GetOverview {}).await.map(Json)
}
