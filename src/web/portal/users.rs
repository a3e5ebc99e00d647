//! Users, as an admin manages them: the list, adding one, and one user's page. The visitor's own
//! account is in `account`.

use askama::Template;
use axum::response::Response;

use super::{Routes, Visit, frame::show, invites};
use crate::protocol::{
    Page, Result, UserName,
    ops::{
        grants::{Grant, ListUserGrants},
        invites::{CreateUserInvite, Invite, ListInvites},
        users::{CreateUser, DeleteUser, GetUser, ListUsers, UpdateUser, User, UserChanges},
    },
};

pub fn routes() -> Routes {
    Routes::default()
        .get("/users", list)
        .get("/users/new", new_user)
        .post("/users/invite", create_and_invite)
        .post("/users/new", create)
        .get("/user/{user}", page)
        .post("/user/{user}/invite", invite)
        .post("/user/{user}/rename", rename)
        .post("/user/{user}/password", set_password)
        .post("/user/{user}/promote", |v| set_admin(v, true))
        .post("/user/{user}/demote", |v| set_admin(v, false))
        .post("/user/{user}/disable", |v| set_disabled(v, true))
        .post("/user/{user}/enable", |v| set_disabled(v, false))
        .post("/user/{user}/delete", delete)
}

#[derive(Template)]
#[template(path = "users/list.html")]
struct List<'a> {
    v: &'a Visit,
    users: Page<User>,
}

async fn list(v: Visit) -> Result<Response> {
    let (search, cursor) = (v.input.optional("search")?, v.input.optional("cursor")?);
    let users = v.call(ListUsers { search, cursor, limit: show::PAGE }).await?;
    v.render(List { v: &v, users })
}

#[derive(Template)]
#[template(path = "users/new.html")]
struct NewUser<'a> {
    v: &'a Visit,
    inviting: bool,
}

impl NewUser<'_> {
    fn action(&self) -> &str {
        if self.inviting { "/users/invite" } else { "/users/new" }
    }
}

async fn new_user(v: Visit) -> Result<Response> {
    v.require_admin()?;
    let inviting = v.supports("create-user-invite") && !v.input.checked("password");
    v.render(NewUser { v: &v, inviting })
}

async fn create_and_invite(v: Visit) -> Result<Response> {
    let (name, admin) = (v.input.required("name")?, v.input.checked("admin"));
    let user = v.call(CreateUser { name, password: None, admin }).await?.name;
    invites::show_link(&v, v.call(CreateUserInvite { user }).await?)
}

async fn create(v: Visit) -> Result<Response> {
    let (name, admin) = (v.input.required("name")?, v.input.checked("admin"));
    let by_key = v.on_sigul() && !admin;
    let left_out = by_key && v.input.text("password").is_empty();
    let password = if left_out { None } else { Some(v.input.new_secret("password")?) };
    let user = v.call(CreateUser { name, password, admin }).await?.name;
    let when = if by_key { "once they have a key" } else { "now" };
    v.done(format!("/user/{user}"), format!("{user} can sign in {when}."))
}

#[derive(Template)]
#[template(path = "users/page.html")]
struct UserPage<'a> {
    v: &'a Visit,
    user: User,
    grants: Page<Grant>,
    invites: Vec<Invite>,
}

impl UserPage<'_> {
    fn url(&self, rest: &str) -> String {
        format!("/user/{}{rest}", self.user.name)
    }
}

async fn page(v: Visit) -> Result<Response> {
    v.require_admin()?;
    let user = v.call(GetUser { user: v.param("user")? }).await?;
    let (name, cursor) = (user.name.clone(), v.input.optional("cursor")?);
    let grants = v.call(ListUserGrants { user: name.clone(), cursor, limit: show::PAGE }).await?;
    let invites = invites::open(&v, ListInvites { user: Some(name), ..Default::default() }).await?;
    v.render(UserPage { v: &v, user, grants, invites })
}

async fn invite(v: Visit) -> Result<Response> {
    invites::show_link(&v, v.call(CreateUserInvite { user: v.param("user")? }).await?)
}

async fn rename(v: Visit) -> Result<Response> {
    let name = Some(v.input.required("name")?);
    update(&v, UserChanges { name, ..UserChanges::default() }, "is the new name").await
}

async fn set_password(v: Visit) -> Result<Response> {
    let password = Some(v.input.new_secret("password")?);
    update(&v, UserChanges { password, ..UserChanges::default() }, "has a new password").await
}

async fn set_admin(v: Visit, admin: bool) -> Result<Response> {
    let result = if admin { "is now an admin" } else { "is no longer an admin" };
    update(&v, UserChanges { admin: Some(admin), ..UserChanges::default() }, result).await
}

async fn set_disabled(v: Visit, disabled: bool) -> Result<Response> {
    let result = if disabled { "is disabled" } else { "is enabled again" };
    update(&v, UserChanges { disabled: Some(disabled), ..UserChanges::default() }, result).await
}

async fn update(v: &Visit, changes: UserChanges, result: &str) -> Result<Response> {
    let user = v.call(UpdateUser { user: v.param("user")?, changes }).await?;
    let stepped_down = v.is_user(&user.name) && !user.admin;
    let next = if stepped_down { "/".to_owned() } else { format!("/user/{}", user.name) };
    v.done(next, format!("{} {result}.", user.name))
}

async fn delete(v: Visit) -> Result<Response> {
    let user: UserName = v.param("user")?;
    v.input.confirms(&user)?;
    v.call(DeleteUser { user: user.clone() }).await?;
    v.done("/users", format!("{user} is deleted."))
}
