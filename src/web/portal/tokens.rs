//! Signing tokens: the full list and a key's Tokens tab, making one, the snippets that use one, and
//! revoking it.

use askama::Template;
use axum::response::Response;

use super::{
    Routes, Visit,
    frame::{Field, show},
    keys::{KeyChoice, KeyPage},
};
use crate::protocol::{
    KeyName, Operation, Page, Result, Secret, Time,
    ops::{
        keys::{GetKey, Key},
        rules::{GetRules, Ruled},
        signing::SignOperation,
        tokens::{CreateToken, GetToken, ListTokens, NewToken, RevokeToken, Token},
    },
    snippet,
};

pub fn routes() -> Routes {
    Routes::default()
        .get("/tokens", list)
        .get("/key/{key}/tokens", key_tab)
        .get("/tokens/new", form)
        .post("/tokens/new", create)
        .get("/token/{id}", page)
        .post("/token/{id}/revoke", revoke)
}

#[derive(Template)]
#[template(path = "tokens/list.html")]
struct List<'a> {
    v: &'a Visit,
    tokens: Page<Token>,
}

async fn list(v: Visit) -> Result<Response> {
    v.render(List { v: &v, tokens: tokens(&v, None).await? })
}

#[derive(Template)]
#[template(path = "tokens/key_tab.html")]
struct KeyTab<'a> {
    v: &'a Visit,
    k: KeyPage,
    tokens: Page<Token>,
}

async fn key_tab(v: Visit) -> Result<Response> {
    let k = KeyPage::load(&v).await?;
    let tokens = tokens(&v, Some(k.key.name.clone())).await?;
    v.render(KeyTab { v: &v, k, tokens })
}

async fn tokens(v: &Visit, key: Option<KeyName>) -> Result<Page<Token>> {
    v.call(ListTokens { key, cursor: v.input.optional("cursor")?, limit: show::PAGE }).await
}

#[derive(Template)]
#[template(path = "tokens/new.html")]
struct NewTokenPage<'a> {
    v: &'a Visit,
    keys: KeyChoice,
    in_a_year: String,
}

impl NewTokenPage<'_> {
    fn operations(&self, field: Field) -> Field {
        SignOperation::ALL.into_iter().fold(field, |field, operation| {
            let hint =
                if operation.kind().key_format.is_open_pgp() { "" } else { "With an X.509 key." };
            let field = field.choice(operation, operation.kind().label, hint);
            if operation.kind().implied { field.value(operation) } else { field }
        })
    }
}

async fn form(v: Visit) -> Result<Response> {
    let in_a_year = Time::now().plus(365 * Time::DAY).format("%Y-%m-%d");
    v.render(NewTokenPage { v: &v, keys: KeyChoice::load(&v).await?, in_a_year })
}

async fn create(v: Visit) -> Result<Response> {
    let key: KeyName = v.input.required("key")?;
    let mut operations: Vec<SignOperation> =
        v.input.all("operations").map(str::parse).collect::<Result<_>>()?;
    // The form offers the kinds of both formats, since it is shown before a key is chosen.
    if let Ok(Key { format, .. }) = v.call(GetKey { key: key.clone() }).await {
        operations.retain(|operation| operation.kind().key_format == format);
    }
    let wanted = CreateToken {
        key,
        name: v.input.required("name")?,
        operations: Some(operations),
        expires: v.input.optional("expires")?,
    };
    let NewToken { token, details } = v.call(wanted).await?;
    show_token(&v, details, Some(token)).await
}

#[derive(Template)]
#[template(path = "tokens/page.html")]
struct TokenPage<'a> {
    v: &'a Visit,
    token: Token,
    /// Known only to the page that follows its making.
    secret: Option<Secret>,
    /// The first operation that both the token and its key allow.
    example: SignOperation,
}

impl TokenPage<'_> {
    /// A command that signs with the token.
    fn curl(&self) -> String {
        snippet::curl(&self.v.public_url(""), &self.token.key, self.example, "$CHANCERY_TOKEN")
    }
}

async fn page(v: Visit) -> Result<Response> {
    let token = v.call(GetToken { id: v.param("id")? }).await?;
    show_token(&v, token, None).await
}

async fn show_token(v: &Visit, token: Token, secret: Option<Secret>) -> Result<Response> {
    let mut of_key = Vec::new();
    if v.supports(GetRules::NAME) {
        // A new token is shown only this once, so nothing may keep its page from appearing.
        let rules = v.call(GetRules { on: Ruled::Key(token.key.clone()) }).await;
        of_key = rules.unwrap_or_default().operations;
    }
    let usable = token.operations.iter().find(|it| of_key.contains(it));
    let example = usable.or(token.operations.first()).copied().unwrap_or(SignOperation::SignRpm);
    v.render(TokenPage { v, token, secret, example })
}

async fn revoke(v: Visit) -> Result<Response> {
    v.call(RevokeToken { id: v.param("id")? }).await?;
    v.done("/tokens", "The token is revoked. It stopped working at once.")
}
