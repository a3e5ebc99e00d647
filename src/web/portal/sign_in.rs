//! Signing in and out, and the one-time page that makes the first admin.

use askama::Template;
use axum::{http::header, response::Response};

use super::{Routes, Visit, frame::local_path};
use crate::protocol::{
    Caller, Credential, Error, Password, Result, UserName,
    ops::{
        sessions::{SignIn, SignOut},
        status::{GetStatus, SetUp},
    },
};

pub fn routes() -> Routes {
    Routes::default()
        .get("/login", sign_in_page)
        .post("/login", sign_in)
        .get("/setup", setup_page)
        .post("/setup", set_up)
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

#[derive(Template)]
#[template(path = "setup.html")]
struct SetupPage<'a> {
    v: &'a Visit,
}

async fn setup_page(v: Visit) -> Result<Response> {
    if !v.call(GetStatus {}).await?.needs_setup {
        return v.done("/login", "This server is set up already. Sign in.");
    }
    if v.input.text("code").is_empty() {
        return Err(Error::forbidden("Open the set-up link that the server printed at its start."));
    }
    v.render(SetupPage { v: &v })
}

async fn set_up(v: Visit) -> Result<Response> {
    let name: UserName = v.input.required("name")?;
    let password: Password = v.input.new_secret("password")?;
    let code = v.input.text("code").into();
    v.call(SetUp { code, name: name.clone(), password: password.clone() }).await?;
    let credential = Credential::Password { user: name.to_string(), password };
    start_session(&v, credential, v.done("/", "Your account is ready.")?).await
}
