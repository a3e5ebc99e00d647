//! Signing in with the certificate that the browser showed.

use axum::response::Response;

use crate::{
    protocol::{Error, Result},
    web::{
        certificate,
        portal::{Routes, Visit, frame::local_path, sign_in::start_session},
    },
};

pub fn routes() -> Routes {
    Routes::default().post("/login/certificate", sign_in).open()
}

async fn sign_in(v: Visit) -> Result<Response> {
    let none = "Your browser showed no certificate. Restart it, and choose one when it asks.";
    let credential = certificate::presented(&v.head, &v.app.settings)?;
    let credential = credential.ok_or_else(|| Error::forbidden(none))?;
    start_session(&v, credential, v.redirect(local_path(v.input.text("next")))?).await
}

impl Visit {
    pub fn has_certificate(&self) -> bool {
        matches!(certificate::presented(&self.head, &self.app.settings), Ok(Some(_)))
    }
}
