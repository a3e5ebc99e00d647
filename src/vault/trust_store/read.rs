//! Listing the store's certificates, and exporting its authors.

use super::{
    row::CertificateRow,
    store::{self, Snapshot},
};
use crate::{
    protocol::{
        Page, Result, Time,
        ops::certificates::{
            ExportAuthors, GetCertificate, ListCertificates, Purpose, State, TrustedCertificate,
        },
    },
    vault::call::{Access, Call, Perform},
};

impl Perform for ListCertificates {
    const ACCESS: Access = Access::Admin;
    const READ_ONLY: bool = true;

    async fn perform(self, call: &mut Call) -> Result<Page<TrustedCertificate>> {
        let store = store::current(&call.vault).await?;
        let rows = store.certificates.iter().filter(|row| {
            self.purpose.is_none_or(|purpose| purpose == row.purpose)
                && Some(row.id.as_str()) > self.cursor.as_deref()
        });
        let items = rows.take(self.limit.probe() as usize).map(|row| shown(row, &store, call.now));
        Ok(Page::of(items.collect(), self.limit, |item| item.id.to_string()))
    }
}

impl Perform for GetCertificate {
    const ACCESS: Access = Access::Admin;
    const READ_ONLY: bool = true;

    async fn perform(self, call: &mut Call) -> Result<TrustedCertificate> {
        let row = CertificateRow::find(call.db(), &self.id).await?;
        Ok(shown(&row, &*store::current(&call.vault).await?, call.now))
    }
}

impl Perform for ExportAuthors {
    /// Whoever checks a repository needs it, and it holds only what its revisions show anyway.
    const ACCESS: Access = Access::User;
    const READ_ONLY: bool = true;

    async fn perform(self, call: &mut Call) -> Result<String> {
        let store = store::current(&call.vault).await?;
        let entry = |row: &CertificateRow| {
            let user = row.users.first().map(|user| format!("Chancery-User: {user}\n"));
            let revoked = store.revoked(row).map(|since| format!("Chancery-Revoked: {since}\n"));
            [user, revoked].into_iter().flatten().collect::<String>() + &row.certificate.pem()
        };
        Ok(store.of(Purpose::Author).map(entry).collect::<Vec<_>>().join("\n"))
    }
}

pub fn shown(row: &CertificateRow, store: &Snapshot, now: Time) -> TrustedCertificate {
    let (certificate, revoked) = (&row.certificate, store.revoked(row));
    TrustedCertificate {
        id: row.id.clone(),
        purpose: row.purpose,
        summary: certificate.into(),
        pem: certificate.pem(),
        ca: certificate.is_ca(),
        users: row.users.clone(),
        match_by: row.match_by,
        proxies: row.proxies,
        address: row.address.clone(),
        state: match now.unix() {
            _ if revoked.is_some() => State::Revoked,
            now if now < certificate.not_before() => State::NotYetValid,
            now if now > certificate.not_after() => State::Expired,
            _ => State::Valid,
        },
        revoked,
        added: row.added,
        added_by: row.added_by.clone(),
    }
}
