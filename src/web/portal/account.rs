//! The visitor's own account: their password, their grants and their sessions. What an admin does
//! to other people's accounts is in `users`.

use askama::Template;
use axum::response::Response;

use super::{Routes, Visit, frame::show};
use crate::protocol::{
    Page, Result, UserName,
    ops::{
        grants::{Grant, ListUserGrants},
        sessions::{ListSessions, Session, SignOut},
        users::ChangePassword,
    },
};

pub fn routes() -> Routes {
    Routes::default()
        .get("/account", page)
        .post("/account/password", change_password)
        .post("/account/sessions/{id}/end", end_session)
}

#[derive(Template)]
#[template(path = "account.html")]
struct AccountPage<'a> {
    v: &'a Visit,
    user: UserName,
    grants: Page<Grant>,
    sessions: Vec<Session>,
}

async fn page(v: Visit) -> Result<Response> {
    let (user, cursor) = (v.user()?, v.input.optional("cursor")?);
    let grants = v.call(ListUserGrants { user: user.clone(), cursor, limit: show::PAGE }).await?;
    v.render(AccountPage { v: &v, user, grants, sessions: v.call(ListSessions {}).await? })
}

async fn change_password(v: Visit) -> Result<Response> {
    let (password, new_password) =
        (v.input.text("password").into(), v.input.new_secret("new_password")?);
    v.call(ChangePassword { password, new_password }).await?;
    v.done("/account", "Your password is changed, and your other sessions have ended.")
}

async fn end_session(v: Visit) -> Result<Response> {
    v.call(SignOut { session: Some(v.param("id")?) }).await?;
    v.done("/account", "That session has ended.")
}

impl AccountPage<'_> {
    fn role(&self, grant: &Grant) -> String {
        let role = if grant.key_admin { "You are a key admin." } else { "You can sign with it." };
        let Some(other) = &grant.passphrase_chosen_by else { return role.to_owned() };
        format!(
            "{role} {other} chose this passphrase: change it now. That ends the tokens, workloads \
             and invites made under it."
        )
    }

    /// Browsers name their forerunners too, so the most particular name comes first.
    fn browser(&self, agent: &str) -> String {
        let first = |names: &[(&str, &'static str)]| {
            names.iter().find(|(mark, _)| agent.contains(mark)).map(|(_, name)| *name)
        };
        let browsers = [
            ("Edg/", "Edge"),
            ("Firefox/", "Firefox"),
            ("Chrome/", "Chrome"),
            ("Safari/", "Safari"),
        ];
        let systems = [
            ("Android", "Android"),
            ("like Mac OS", "iOS"),
            ("Mac OS", "macOS"),
            ("Windows", "Windows"),
            ("Linux", "Linux"),
        ];
        match (first(&browsers), first(&systems)) {
            (Some(browser), Some(system)) => format!("{browser} on {system}"),
            _ if agent.is_empty() => "Unknown browser".to_owned(),
            _ => agent.to_owned(),
        }
    }
}
