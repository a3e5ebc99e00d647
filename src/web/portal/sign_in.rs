//! Signing in with a password, and signing out. Every other way in also starts its session through
//! `start_session`.

use askama::Template;
use axum::{http::header, response::Response};

use super::{Routes, Visit, frame::local_path};
use crate::protocol::{
    Caller, Credential, Result,
    ops::{
        sessions::{SignIn, SignOut},
        status::GetStatus,
    },
};

pub fn routes() -> Routes {
    Routes::default()
        .get("/login", sign_in_page)
        .post("/login", sign_in)
        .open()
        .post("/logout", sign_out)
}

#[derive(Template)]
#[template(path = "sign_in.html")]
struct SignInPage<'a> {
    v: &'a Visit,
    needs_setup: bool,
}

async fn sign_in_page(v: Visit) -> Result<Response> {
    // The form is shown even while the back end is away; sending it then names the cause.
    let needs_setup = v.call(GetStatus {}).await.is_ok_and(|status| status.needs_setup);
    v.render(SignInPage { v: &v, needs_setup })
}

async fn sign_in(v: Visit) -> Result<Response> {
    let user = match (v.input.text("name").trim(), v.input.text("key").trim()) {
        (name, "") => name.to_owned(),
        (name, key) => format!("{name}/{key}"),
    };
    let credential = Credential::Password { user, password: v.input.text("password").into() };
    start_session(&v, credential, v.redirect(local_path(v.input.text("next")))?).await
}

/// Signs the browser in, and answers with `then`.
pub async fn start_session(v: &Visit, credential: Credential, then: Response) -> Result<Response> {
    let agent = v.head.headers.get(header::USER_AGENT).and_then(|agent| agent.to_str().ok());
    let sign_in = SignIn { agent: agent.unwrap_or_default().to_owned() };
    let caller = Caller { credential, code: v.input.secret("one_time_code"), ..v.caller.clone() };
    let new = v.app.adapter.call(&caller, sign_in).await.map_err(|error| match error.field {
        Some(ref field) if field == "code" => error.field("one_time_code"),
        _ => error,
    })?;
    Ok(v.with_session(Some(&new.session), then))
}

async fn sign_out(v: Visit) -> Result<Response> {
    v.call(SignOut { session: None }).await?;
    Ok(v.with_session(None, v.done("/login", "You have signed out.")?))
}
