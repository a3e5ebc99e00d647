//! HSMs: their state and their keys, and entering a changed PIN for a key.

use askama::Template;
use axum::response::Response;

use super::{Routes, Visit, frame::Field};
use crate::protocol::{
    Result,
    ops::{
        hsms::{HsmDetails, HsmStatus, ListHsms, SetHsmPin},
        status::GetStatus,
    },
};

pub fn routes() -> Routes {
    Routes::default().get("/keys/hsms", list).post("/key/{key}/hsm-pin", set_pin)
}

/// What any visitor may know of them.
pub async fn states(v: &Visit) -> Result<Vec<HsmStatus>> {
    if v.supports("list-hsms") { Ok(v.call(GetStatus {}).await?.hsms) } else { Ok(Vec::new()) }
}

#[derive(Template)]
#[template(path = "hsms/list.html")]
struct List<'a> {
    v: &'a Visit,
    hsms: Vec<HsmDetails>,
}

async fn list(v: Visit) -> Result<Response> {
    let hsms = v.call(ListHsms {}).await?;
    v.render(List { v: &v, hsms })
}

async fn set_pin(v: Visit) -> Result<Response> {
    let hsm_pin = v.input.secret("hsm_pin").unwrap_or_else(|| "".into());
    v.call(SetHsmPin { key: v.param("key")?, hsm_pin }).await?;
    v.done(v.page(), "The HSM has accepted the PIN, and it is stored for this key.")
}

impl Field {
    pub fn hsms(self, hsms: &[HsmStatus]) -> Self {
        hsms.iter()
            .fold(self, |field, hsm| field.choice(&hsm.name, format!("The HSM {}", hsm.name), ""))
    }
}
