//! Which keys a credential is for. A token or a workload learns of its own key and of no other.

use super::KeyRow;
use crate::{
    protocol::{
        Page, Result,
        ops::{
            keys::{ListSigningKeys, SigningKey},
            signing::SignOperation,
        },
    },
    vault::{
        call::{Access, Call, Perform, Via},
        db::args,
    },
};

impl Perform for ListSigningKeys {
    const ACCESS: Access = Access::Signer;
    const READ_ONLY: bool = true;

    async fn perform(self, call: &mut Call) -> Result<Page<SigningKey>> {
        let actor = call.actor()?;
        let own = "SELECT * FROM keys WHERE id = $1 \
            AND deleted IS NULL AND name > coalesce($2, '') ORDER BY name LIMIT $3";
        let granted = "SELECT keys.* FROM keys JOIN grants ON key_id = keys.id WHERE user_id = $1 \
            AND deleted IS NULL AND name > coalesce($2, '') ORDER BY name LIMIT $3";
        let (query, id) = match &actor.via {
            Via::Token(token) => (own, &token.key_id),
            Via::Workload(workload) => (own, &workload.key_id),
            Via::Certificate(_) => (granted, &actor.id),
            _ => actor.require(Access::User).map(|()| (granted, &actor.id))?,
        };
        let rows = call.db().all(query, args![id, self.cursor, self.limit.probe()]).await?;
        let keys = rows.iter().map(KeyRow::read).collect::<Result<_>>()?;
        let Page { items, next } = Page::of(keys, self.limit, |key| key.info.name.to_string());
        let can_sign = |key: &KeyRow| {
            let is_covered = |operation| actor.via.covers(operation, &key.info.name);
            key.info.retired.or(key.info.revoked).is_none()
                && SignOperation::ALL.into_iter().any(is_covered)
        };
        let shown = |KeyRow { info, public_key, .. }| SigningKey {
            name: info.name,
            format: info.format,
            public_key,
        };
        Ok(Page { items: items.into_iter().filter(can_sign).map(shown).collect(), next })
    }
}
