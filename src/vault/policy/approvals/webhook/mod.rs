//! A key's webhook. Its URL and secret are sealed under the key's own secret, which whoever asks
//! for approval has just unlocked, so a stolen database can neither find nor forge for the
//! receiver.

mod deliver;

pub use deliver::announce;

use crate::{
    protocol::{
        Code, Error, Result, Secret,
        ops::{
            approvals::{DeleteWebhook, GetWebhook, NewWebhook, SetWebhook, Webhook},
            keys::Role,
        },
    },
    vault::{
        call::{Access, Call, Perform},
        db::args,
        keyring::{Context, Material, Sealed},
        keys::{KeyRow, grants},
        trust_store::outbound_url,
    },
};

impl Perform for SetWebhook {
    const ACCESS: Access = Access::User;

    async fn perform(self, call: &mut Call) -> Result<NewWebhook> {
        let key = KeyRow::of(call, &self.key).await?;
        let own = grants::unlock(call, &key, Role::KeyAdmin).await?;
        let url = outbound_url::parse(self.url.expose()).map_err(|error| error.field("url"))?;
        let host = url.origin().ascii_serialization();
        call.note("host", &host);
        let secret = Secret::from(hex::encode(Material::random()?.expose()));
        let seal = |part, text: &str| {
            Sealed::new(&own.secret.webhook_key()?, &Context::webhook(&key.id, part), text.as_ref())
        };
        let (url, sealed) = (seal("url", url.as_str())?, seal("secret", secret.expose())?);
        let portal_url = self.portal_url.trim_end_matches('/');
        let change = call.begin().await?;
        own.confirm(&change).await?;
        change.execute(DELETE, args![key.id]).await?;
        let statement = "INSERT INTO webhooks VALUES ($1, $2, $3, $4, $5, $6, NULL, NULL)";
        change.execute(statement, args![key.id, url, host, portal_url, sealed, call.now]).await?;
        call.commit(change).await.map(|()| NewWebhook { secret })
    }
}

impl Perform for GetWebhook {
    const ACCESS: Access = Access::User;
    const READ_ONLY: bool = true;

    async fn perform(self, call: &mut Call) -> Result<Option<Webhook>> {
        let key = KeyRow::of(call, &self.key).await?;
        grants::require_overseer(call, &key).await?;
        let Some(row) = call.db().first(SELECT, args![key.id]).await? else { return Ok(None) };
        Ok(Some(Webhook {
            host: row.get("host")?,
            created: row.get("created")?,
            last_tried: row.get("last_tried")?,
            last_fault: row.get("last_fault")?,
        }))
    }
}

impl Perform for DeleteWebhook {
    const ACCESS: Access = Access::User;

    async fn perform(self, call: &mut Call) -> Result<()> {
        let key = KeyRow::of(call, &self.key).await?;
        grants::require_overseer(call, &key).await?;
        let change = call.begin().await?;
        if change.execute(DELETE, args![key.id]).await? == 0 {
            return Err(Error::new(Code::NotFound, "This key has no webhook."));
        }
        call.commit(change).await
    }
}

const SELECT: &str = "SELECT * FROM webhooks WHERE key_id = $1";
const DELETE: &str = "DELETE FROM webhooks WHERE key_id = $1";
