//! Changing a stored certificate's rule, and removing one.

use super::{read::shown, row::CertificateRow, row::listed_users, store};
use crate::{
    protocol::{
        Error, Result,
        ops::certificates::{Purpose, RemoveCertificate, TrustedCertificate, UpdateCertificate},
    },
    vault::{
        call::{Access, Call, Perform},
        db::args,
    },
};

impl Perform for UpdateCertificate {
    const ACCESS: Access = Access::Admin;

    async fn perform(self, call: &mut Call) -> Result<TrustedCertificate> {
        let change = call.begin().await?;
        let mut row = CertificateRow::find(&change, &self.id).await?;
        row.users = self.change.users.map_or(Ok(row.users), |it| listed_users(row.purpose, it))?;
        row.match_by = self.change.match_by.unwrap_or(row.match_by);
        row.proxies = self.change.proxies.unwrap_or(row.proxies);
        if let Some(since) = self.change.revoked {
            let refuse = |message| Err(Error::invalid(message).field("revoked"));
            if row.purpose != Purpose::Author {
                return refuse("Only an author is revoked here. Remove other certificates.");
            }
            if since > row.revoked.unwrap_or(call.now) {
                return refuse("A revocation can be dated back, never forward.");
            }
            row.revoked = Some(since);
        }
        row.save(&change).await?;
        row.note(call);
        let after = store::commit(call, change).await?;
        Ok(shown(&row, &after, call.now))
    }
}

impl Perform for RemoveCertificate {
    const ACCESS: Access = Access::Admin;

    async fn perform(self, call: &mut Call) -> Result<()> {
        let change = call.begin().await?;
        let mut row = CertificateRow::find(&change, &self.id).await?;
        if row.purpose == Purpose::Author {
            row.revoked.get_or_insert(call.now);
            row.save(&change).await?;
        } else {
            change.execute("DELETE FROM certificates WHERE id = $1", args![row.id]).await?;
        }
        row.note(call);
        store::commit(call, change).await.map(drop)
    }
}
