//! A key's Rules tab: freezing, and the rules on the key or on one of its tokens or workloads.
//! Rules can be tried on recent requests before they are saved.

use askama::Template;
use axum::response::Response;

use super::{
    Routes, Visit,
    frame::{Field, Form},
    keys::KeyPage,
};
use crate::protocol::{
    Code, Error, Result,
    kinds::KeyFormat,
    ops::{
        rules::{
            Fact, FreezeKey, GetKeyGuards, GetRules, KeyGuards, ReplaceRules, Ruled, Rules,
            SetRules, Trial, TryRules, UnfreezeKey,
        },
        signing::SignOperation,
        tokens::GetToken,
        workloads::GetWorkload,
    },
    typed::list::entries,
};

pub fn routes() -> Routes {
    Routes::default()
        .get("/key/{key}/rules", page)
        .post("/key/{key}/rules", save_or_try)
        .post("/key/{key}/freeze", freeze)
        .post("/key/{key}/unfreeze", unfreeze)
}

#[derive(Template)]
#[template(path = "rules/page.html")]
struct RulesPage<'a> {
    v: &'a Visit,
    k: KeyPage,
    guards: KeyGuards,
    /// The token or workload whose rules are shown in place of the key's: its kind and name.
    owner: Option<(&'static str, String)>,
    rules: Rules,
    /// The digest of the rules that the form was first filled with.
    seen: String,
    trials: Option<Vec<Trial>>,
}

impl RulesPage<'_> {
    fn may_edit(&self) -> bool {
        self.k.is_key_admin() || self.k.has_grant() && matches!(self.owner, Some(("token", _)))
    }

    fn operations(&self, field: Field) -> Field {
        let is_workload = matches!(self.owner, Some(("workload", _)));
        SignOperation::all_for(self.k.key.format).fold(field, |field, operation| {
            let is_allowed = match self.rules.operations.as_slice() {
                [] => operation.kind().implied || !is_workload,
                listed => listed.contains(&operation),
            };
            let field = field.choice(operation, operation.kind().short_label, "");
            if is_allowed { field.value(operation) } else { field }
        })
    }

    /// A field for each rule of patterns that this key can meet, or that is set.
    fn patterns(&self, form: &Form) -> Vec<Field> {
        let field = |fact: Fact| {
            let (names, patterns) = (fact.names(), self.rules.patterns(fact));
            let applies = names.format.is_none_or(|format| format == self.k.key.format);
            let field =
                form.textarea(names.rule, names.label).optional().placeholder(names.example);
            (applies || !patterns.is_empty()).then(|| field.value(patterns.join("\n")))
        };
        Fact::all().filter_map(field).collect()
    }

    fn hourly(&self) -> String {
        self.rules.signatures_per_hour.map(|limit| limit.to_string()).unwrap_or_default()
    }

    fn refused(&self) -> usize {
        self.trials.iter().flatten().filter(|trial| trial.rule.is_some()).count()
    }
}

async fn page(v: Visit) -> Result<Response> {
    show(&v, v.call(GetRules { on: subject(&v)? }).await?, None).await
}

async fn show(v: &Visit, rules: Rules, trials: Option<Vec<Trial>>) -> Result<Response> {
    let k = KeyPage::load(v).await?;
    let owner = match subject(v)? {
        Ruled::Key(_) => None,
        Ruled::Token(id) => {
            Some(v.call(GetToken { id }).await.map(|it| ("token", it.name, it.key))?)
        }
        Ruled::Workload(id) => {
            Some(v.call(GetWorkload { id }).await.map(|it| ("workload", it.name, it.key))?)
        }
    };
    if owner.as_ref().is_some_and(|(_, _, key)| *key != k.key.name) {
        return Err(Error::new(Code::NotFound, "That belongs to another key."));
    }
    let owner = owner.map(|(kind, name, _)| (kind, name.to_string()));
    let guards = v.call(GetKeyGuards { key: k.key.name.clone() }).await?;
    let seen = v.input.optional("seen")?.unwrap_or_else(|| rules.digest());
    v.render(RulesPage { v, k, guards, owner, rules, seen, trials })
}

async fn save_or_try(v: Visit) -> Result<Response> {
    let on = subject(&v)?;
    let rules = typed(&v, &on, KeyPage::load(&v).await?.key.format)?;
    if v.input.has("try") {
        let trials = v.call(TryRules { on, rules: rules.clone() }).await?;
        return show(&v, rules, Some(trials)).await;
    }
    let saved = match v.input.optional("seen")? {
        Some(seen) => v.call(ReplaceRules { on, seen, rules }).await,
        None => v.call(SetRules { on, rules }).await,
    };
    match saved {
        Err(Error { approval: Some(id), .. }) => {
            v.done(format!("/approvals/{id}"), "These rules are looser, so they wait for approval.")
        }
        saved => saved.and_then(|_| v.done(v.page(), "The rules are in force.")),
    }
}

fn subject(v: &Visit) -> Result<Ruled> {
    Ok(match (v.input.optional("token")?, v.input.optional("workload")?) {
        (Some(id), _) => Ruled::Token(id),
        (_, Some(id)) => Ruled::Workload(id),
        _ => Ruled::Key(v.param("key")?),
    })
}

fn typed(v: &Visit, on: &Ruled, format: KeyFormat) -> Result<Rules> {
    let list = |name| v.input.lines(name).flat_map(entries).map(str::to_owned).collect();
    let mut operations = v.input.all("operations").map(str::parse).collect::<Result<Vec<_>>>()?;
    if operations.is_empty() {
        let message = "Tick at least one. To allow none, freeze the key.";
        return Err(Error::invalid(message).field("operations"));
    }
    // With no list, a workload has the implied kinds, and anything else has them all.
    let is_unlisted = |it: SignOperation| it.kind().implied || !matches!(on, Ruled::Workload(_));
    if SignOperation::all_for(format).all(|it| is_unlisted(it) == operations.contains(&it)) {
        operations.clear();
    }
    let whole = |error: Error| Error { message: "Give a whole number.".to_owned(), ..error };
    let mut rules = Rules {
        operations,
        signatures_per_hour: v.input.optional("signatures_per_hour").map_err(whole)?,
        networks: list("networks"),
        approvals: v.input.optional("approvals").map_err(whole)?.unwrap_or(0),
        ..Rules::default()
    };
    for fact in Fact::all() {
        let rule = fact.names().rule;
        *rules.patterns_mut(fact) = match fact.is_free_text() {
            true => v.input.lines(rule).map(str::to_owned).collect(),
            false => list(rule),
        };
    }
    Ok(rules)
}

async fn freeze(v: Visit) -> Result<Response> {
    v.call(FreezeKey { key: v.param("key")? }).await?;
    v.done(v.page(), "The key is frozen. It signs nothing until a key admin unfreezes it.")
}

async fn unfreeze(v: Visit) -> Result<Response> {
    v.call(UnfreezeKey { key: v.param("key")? }).await?;
    v.done(v.page(), "The key signs again.")
}
