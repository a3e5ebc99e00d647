//! A key's Approvals tab: its latest requests, who may make and decide them, and the webhook that
//! tells them of a new one.

use askama::Template;
use axum::response::Response;

use crate::{
    protocol::{
        Error, KeyName, PageLimit, Result, Secret,
        ops::{
            approvals::{
                AdmitMember, Approval, DeleteWebhook, GetWebhook, ListApprovals, ListMembers,
                Member, SetWebhook, Webhook,
            },
            rules::GetKeyGuards,
        },
    },
    web::portal::{Routes, Visit, frame::Field, keys::KeyPage},
};

pub fn routes() -> Routes {
    Routes::default()
        .get("/key/{key}/approvals", page)
        .post("/key/{key}/approvals", set_webhook)
        .post("/key/{key}/approvals/admit", admit)
        .post("/key/{key}/approvals/remove-webhook", remove_webhook)
}

#[derive(Template)]
#[template(path = "approvals/approvers.html")]
struct Tab<'a> {
    v: &'a Visit,
    k: KeyPage,
    needed: usize,
    approvals: Vec<Approval>,
    members: Vec<Member>,
    webhook: Option<Webhook>,
    new_secret: Option<Secret>,
}

impl Tab<'_> {
    fn approvers(&self) -> usize {
        self.members.iter().filter(|member| member.approver).count()
    }

    /// Users whose grant gives them more than they have been admitted to.
    fn newcomers(&self) -> Vec<&Member> {
        self.members.iter().filter(|it| !it.admitted || it.key_admin && !it.approver).collect()
    }

    fn newcomer_field(&self, field: Field) -> Field {
        field.choices(self.newcomers().iter().map(|member| &member.user))
    }
}

async fn page(v: Visit) -> Result<Response> {
    show(&v, None).await
}

async fn show(v: &Visit, new_secret: Option<Secret>) -> Result<Response> {
    let k = KeyPage::load(v).await?;
    let key = || k.key.name.clone();
    let list = ListApprovals { key: Some(key()), limit: PageLimit::of(10), ..Default::default() };
    let members = v.call(ListMembers { key: key() }).await?;
    let needed = v.call(GetKeyGuards { key: key() }).await?.rules.approvals.into();
    let approvals = v.call(list).await?.items;
    let webhook = v.call(GetWebhook { key: key() }).await?;
    v.render(Tab { v, k, needed, approvals, members, webhook, new_secret })
}

async fn admit(v: Visit) -> Result<Response> {
    match v.call(AdmitMember { key: v.param("key")?, user: v.input.required("user")? }).await {
        Err(Error { approval: Some(id), .. }) => {
            v.done(format!("/approvals/{id}"), "The other approvers are asked.")
        }
        admitted => admitted.and_then(|()| v.done(v.page(), "The user is admitted.")),
    }
}

async fn set_webhook(v: Visit) -> Result<Response> {
    let key: KeyName = v.param("key")?;
    let set = SetWebhook { key, url: v.input.text("url").into(), portal_url: v.public_url("") };
    show(&v, Some(v.call(set).await?.secret)).await
}

async fn remove_webhook(v: Visit) -> Result<Response> {
    v.call(DeleteWebhook { key: v.param("key")? }).await?;
    v.done(v.page(), "The webhook is removed.")
}
