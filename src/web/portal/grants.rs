//! A key's Access tab, which shows who may sign with it: granting, inviting, promoting and
//! revoking.

use askama::Template;
use axum::response::Response;

use super::{Routes, Visit, frame::show, invites, keys::KeyPage};
use crate::protocol::{
    KeyName, Page, Result, UserName,
    ops::{
        grants::{CreateGrant, GetGrant, Grant, ListKeyGrants, RevokeGrant, SetKeyAdmin},
        invites::{CreateGrantInvite, Invite, ListInvites},
    },
};

pub fn routes() -> Routes {
    Routes::default()
        .get("/key/{key}/access", list)
        .post("/key/{key}/invite", invite)
        .post("/key/{key}/grant", grant)
        .get("/key/{key}/access/{user}", manage)
        .post("/key/{key}/access/{user}/promote", |v| set_key_admin(v, true))
        .post("/key/{key}/access/{user}/demote", |v| set_key_admin(v, false))
        .post("/key/{key}/access/{user}/revoke", revoke)
}

#[derive(Template)]
#[template(path = "grants/list.html")]
struct List<'a> {
    v: &'a Visit,
    k: KeyPage,
    grants: Page<Grant>,
    invites: Vec<Invite>,
}

async fn list(v: Visit) -> Result<Response> {
    let k = KeyPage::load(&v).await?;
    let (key, cursor) = (k.key.name.clone(), v.input.optional("cursor")?);
    let grants = v.call(ListKeyGrants { key: key.clone(), cursor, limit: show::PAGE }).await?;
    let invites = invites::open(&v, ListInvites { key: Some(key), ..Default::default() }).await?;
    v.render(List { v: &v, k, grants, invites })
}

async fn invite(v: Visit) -> Result<Response> {
    let (key, user) = (v.param("key")?, v.input.required("user")?);
    let invite = CreateGrantInvite { key, user, key_admin: v.input.checked("key_admin") };
    invites::show_link(&v, v.call(invite).await?)
}

async fn grant(v: Visit) -> Result<Response> {
    let (key, user) = (v.param("key")?, v.input.required("user")?);
    let (new_passphrase, key_admin) =
        (v.input.new_secret("new_passphrase")?, v.input.checked("key_admin"));
    let grant = v.call(CreateGrant { key, user, new_passphrase, key_admin }).await?;
    v.done(v.page(), format!("{} can sign with this key now.", grant.user))
}

#[derive(Template)]
#[template(path = "grants/page.html")]
struct Manage<'a> {
    v: &'a Visit,
    k: KeyPage,
    grant: Grant,
}

impl Manage<'_> {
    fn url(&self, action: &str) -> String {
        self.k.url(format!("/access/{}/{action}", self.grant.user))
    }
}

async fn manage(v: Visit) -> Result<Response> {
    let k = KeyPage::load(&v).await?;
    let grant = v.call(GetGrant { key: k.key.name.clone(), user: v.param("user")? }).await?;
    v.render(Manage { v: &v, k, grant })
}

async fn set_key_admin(v: Visit, key_admin: bool) -> Result<Response> {
    let (key, user) = (v.param("key")?, v.param("user")?);
    let Grant { key, user, .. } = v.call(SetKeyAdmin { key, user, key_admin }).await?;
    let role = if key_admin { "now" } else { "no longer" };
    v.done(next_page(&v, &key, &user), format!("{user} is {role} a key admin of {key}."))
}

async fn revoke(v: Visit) -> Result<Response> {
    let (key, user): (KeyName, UserName) = (v.param("key")?, v.param("user")?);
    v.call(RevokeGrant { key: key.clone(), user: user.clone() }).await?;
    let notice = format!("{user} can no longer sign with {key}, and neither can their tokens.");
    v.done(next_page(&v, &key, &user), notice)
}

/// A key admin who has stepped down may no longer see the list.
fn next_page(v: &Visit, key: &KeyName, user: &UserName) -> String {
    if v.is_user(user) && !v.is_admin() { "/keys".to_owned() } else { format!("/key/{key}/access") }
}
