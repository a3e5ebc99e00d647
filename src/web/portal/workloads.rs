//! A key's Workloads tab: whether the key is unattended, and the CI jobs that it trusts, with a
//! form for each provider and a page for each workload.

use askama::Template;
use axum::response::Response;
use serde_json::Value;

use super::{Routes, Visit, frame::Field, keys::KeyPage};
use crate::protocol::{
    Code, Error, KeyName, Result,
    ops::{
        client_cas::{ChooseClientCas, KeyClientCa, ListKeyClientCas},
        rules::{GetKeyGuards, KeyGuards, StartUnattended, StopUnattended},
        workloads::{
            CreateWorkload, DeleteWorkload, GetWorkload, ListWorkloads, NumericId, Provider,
            SetWorkloadKeys, WantedWorkload, Workload,
        },
    },
};

pub fn routes() -> Routes {
    Routes::default()
        .get("/key/{key}/workloads", list)
        .post("/key/{key}/unattended", start_unattended)
        .post("/key/{key}/attended", stop_unattended)
        .post("/key/{key}/client-cas", choose_cas)
        .get("/key/{key}/workloads/new", form)
        .post("/key/{key}/workloads/new", add)
        .get("/key/{key}/workloads/{id}", page)
        .post("/key/{key}/workloads/{id}/jwks", replace_keys)
        .post("/key/{key}/workloads/{id}/remove", remove)
}

#[derive(Template)]
#[template(path = "workloads/list.html")]
struct List<'a> {
    v: &'a Visit,
    k: KeyPage,
    guards: KeyGuards,
    workloads: Vec<Workload>,
    cas: Vec<KeyClientCa>,
}

impl List<'_> {
    fn ca_choices(&self, field: Field) -> Field {
        self.cas.iter().fold(field, |field, ca| {
            let users: Vec<_> = ca.users.iter().map(|user| user.as_str()).collect();
            let users = if users.is_empty() { "nobody".to_owned() } else { users.join(", ") };
            let about = format!("Stands for {users}. SHA-256 {}", ca.fingerprint);
            let field = field.choice(&ca.fingerprint, &ca.subject, about);
            if ca.chosen { field.value(&ca.fingerprint) } else { field }
        })
    }

    fn about_cas(&self) -> String {
        let chosen = self.cas.iter().filter(|ca| ca.chosen);
        let subjects: Vec<_> = chosen.map(|ca| ca.subject.as_str()).collect();
        if subjects.is_empty() {
            return "None is chosen, so every certificate needs a passphrase.".to_owned();
        }
        format!(
            "Users with a grant and a certificate from {} need no passphrase.",
            subjects.join("; ")
        )
    }

    fn has_a_changed_rule(&self) -> bool {
        self.cas.iter().any(|ca| ca.rule_changed)
    }
}

async fn list(v: Visit) -> Result<Response> {
    let workloads = v.call(ListWorkloads { key: v.param("key")? }).await?;
    let guards = v.call(GetKeyGuards { key: v.param("key")? }).await?;
    let cas = v.call(ListKeyClientCas { key: v.param("key")? }).await?;
    v.render(List { v: &v, k: KeyPage::load(&v).await?, guards, workloads, cas })
}

async fn start_unattended(v: Visit) -> Result<Response> {
    // The choice comes first, so that an earlier one is not in force even for a moment.
    if v.input.has("choosing") {
        v.call(chosen_cas(&v)?).await?;
    }
    v.call(StartUnattended { key: v.param("key")? }).await?;
    v.done(v.page(), "The key is unattended.")
}

async fn choose_cas(v: Visit) -> Result<Response> {
    v.call(chosen_cas(&v)?).await?;
    v.done(v.page(), "The choice of client CAs is saved.")
}

fn chosen_cas(v: &Visit) -> Result<ChooseClientCas> {
    Ok(ChooseClientCas {
        key: v.param("key")?,
        cas: v.input.all("cas").map(str::to_owned).collect(),
    })
}

async fn stop_unattended(v: Visit) -> Result<Response> {
    v.call(StopUnattended { key: v.param("key")? }).await?;
    v.done(v.page(), "The master key no longer opens this key.")
}

#[derive(Template)]
#[template(path = "workloads/new.html")]
struct New<'a> {
    v: &'a Visit,
    k: KeyPage,
    provider: Provider,
}

async fn form(v: Visit) -> Result<Response> {
    let k = KeyPage::load(&v).await?;
    if !k.is_key_admin() {
        return Err(Error::forbidden("Only a key admin may add a workload."));
    }
    v.render(New { v: &v, k, provider: provider(&v) })
}

async fn add(v: Visit) -> Result<Response> {
    let text = |name| v.input.optional::<String>(name);
    let claim = |line: &str| {
        let malformed = || Error::invalid("Write each line as NAME = VALUE.").field("claims");
        let (name, pattern) = line.split_once('=').ok_or_else(malformed)?;
        Ok((name.trim().to_owned(), pattern.trim().to_owned()))
    };
    let workload = WantedWorkload {
        name: Some(v.input.required("name")?),
        provider: provider(&v),
        issuer: text("issuer")?,
        jwks_url: text("jwks_url")?,
        jwks: text("jwks")?.map(Value::String),
        audience: text("audience")?,
        owner_id: text("owner_id")?.map(NumericId::Text),
        repository_id: text("repository_id")?.map(NumericId::Text),
        repository: text("repository")?,
        git_ref: text("ref")?,
        environment: text("environment")?,
        workflow: text("workflow")?,
        claims: v.input.lines("claims").map(claim).collect::<Result<_>>()?,
        minutes: v.input.optional("minutes")?,
        ..WantedWorkload::default()
    };
    let added = v.call(CreateWorkload { key: v.param("key")?, workload }).await?;
    v.done(format!("/key/{}/workloads/{}", added.key, added.id), "The workload is added.")
}

fn provider(v: &Visit) -> Provider {
    Provider::named(v.input.text("provider")).unwrap_or(Provider::Github)
}

#[derive(Template)]
#[template(path = "workloads/page.html")]
struct One<'a> {
    v: &'a Visit,
    k: KeyPage,
    workload: Workload,
}

impl One<'_> {
    fn given_key_ids(&self) -> Vec<&str> {
        let keys = self.workload.jwks.iter().filter_map(|set| set.get("keys")?.as_array());
        keys.flatten()
            .map(|key| key.get("kid").and_then(Value::as_str).unwrap_or("no id"))
            .collect()
    }

    /// As a YAML string.
    fn audience(&self) -> Value {
        self.workload.audience.as_str().into()
    }

    /// The client asks for the server's address by itself.
    fn has_own_audience(&self) -> bool {
        self.workload.audience != self.v.public_url("")
    }
}

async fn page(v: Visit) -> Result<Response> {
    let k = KeyPage::load(&v).await?;
    let workload = v.call(GetWorkload { id: v.param("id")? }).await?;
    if workload.key != k.key.name {
        return Err(Error::new(Code::NotFound, "That workload belongs to another key."));
    }
    v.render(One { v: &v, k, workload })
}

async fn replace_keys(v: Visit) -> Result<Response> {
    let jwks = Value::String(v.input.required("jwks")?);
    let workload = v.call(SetWorkloadKeys { id: v.param("id")?, jwks }).await?;
    v.done(format!("/key/{}/workloads/{}", workload.key, workload.id), "The keys are replaced.")
}

async fn remove(v: Visit) -> Result<Response> {
    let key: KeyName = v.param("key")?;
    v.call(DeleteWorkload { id: v.param("id")? }).await?;
    v.done(format!("/key/{key}/workloads"), "The workload is removed. Its tokens have stopped.")
}
