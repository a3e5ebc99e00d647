//! Invite links: showing a new one, withdrawing one, and the pages that they lead to.

use askama::Template;
use axum::response::Response;

use super::{Routes, Visit, frame::show, sign_in::start_session};
use crate::protocol::{
    Credential, Password, Result,
    ops::invites::{
        AcceptGrantInvite, AcceptUserInvite, GetInvite, Invite, ListInvites, NewInvite,
        RevokeInvite,
    },
};

pub fn routes() -> Routes {
    Routes::default()
        .get("/invite", password_page)
        .post("/invite", set_password)
        .open()
        .get("/invite/key", key_page)
        .post("/invite/key", accept_key)
        .post("/invites/{id}/revoke", revoke)
}

#[derive(Template)]
#[template(path = "invites/link.html")]
struct Link<'a> {
    v: &'a Visit,
    new: NewInvite,
}

pub fn show_link(v: &Visit, new: NewInvite) -> Result<Response> {
    v.render(Link { v, new })
}

/// The open invites that a page lists beside its own matter.
pub async fn open(v: &Visit, list: ListInvites) -> Result<Vec<Invite>> {
    if v.supports("list-invites") { Ok(v.call(list).await?.items) } else { Ok(Vec::new()) }
}

async fn revoke(v: Visit) -> Result<Response> {
    v.call(RevokeInvite { id: v.param("id")? }).await?;
    v.done(v.page(), "The invite is withdrawn. Its link no longer works.")
}

#[derive(Template)]
#[template(path = "invites/password.html")]
struct PasswordPage<'a> {
    v: &'a Visit,
    invite: Invite,
}

async fn password_page(v: Visit) -> Result<Response> {
    let invite = v.call(GetInvite { code: v.input.text("code").into() }).await?;
    v.render(PasswordPage { v: &v, invite })
}

async fn set_password(v: Visit) -> Result<Response> {
    let (code, password): (_, Password) =
        (v.input.text("code").into(), v.input.new_secret("password")?);
    let user = v.call(AcceptUserInvite { code, password: password.clone() }).await?;
    let credential = Credential::Password { user: user.name.to_string(), password };
    // The invite is spent by now, so whatever else signing in needs is asked for there.
    let signed_in = start_session(&v, credential, v.done("/", "Your password is set.")?).await;
    signed_in.or_else(|_| v.done("/login", "Your password is set. Sign in with it."))
}

#[derive(Template)]
#[template(path = "invites/key.html")]
struct KeyInvitePage<'a> {
    v: &'a Visit,
    invite: Invite,
}

async fn key_page(v: Visit) -> Result<Response> {
    let invite = v.call(GetInvite { code: v.input.text("code").into() }).await?;
    v.render(KeyInvitePage { v: &v, invite })
}

async fn accept_key(v: Visit) -> Result<Response> {
    let (code, new_passphrase) =
        (v.input.text("code").into(), v.input.new_secret("new_passphrase")?);
    let key = v.call(AcceptGrantInvite { code, new_passphrase }).await?.key;
    v.done(format!("/key/{key}"), format!("You can sign with {key} now."))
}
