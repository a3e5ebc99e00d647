//! The one-time page that creates the first admin, and signs them in. It is reached by the link
//! that a server with no users prints.

use askama::Template;
use axum::response::Response;

use super::{Routes, Visit, sign_in::start_session};
use crate::protocol::{
    Credential, Error, Password, Result, UserName,
    ops::status::{GetStatus, SetUp},
};

pub fn routes() -> Routes {
    Routes::default().get("/setup", setup_page).post("/setup", set_up).open()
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
