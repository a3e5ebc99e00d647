//! Adding certificates and CRLs, from a bundle that may hold more than was meant.

use std::collections::HashSet;

use super::{
    crls, pasted,
    read::shown,
    row::listed_users,
    row::{CertificateRow, MOST_NAMES},
    store,
};
use crate::{
    protocol::{
        Error, Result,
        ops::certificates::{AddCertificates, AddedCertificates, Purpose, State},
    },
    trust::Certificate,
    vault::call::{Access, Call, Perform},
};

/// As many as one audit row can name.
const AT_ONCE: usize = 200;

impl Perform for AddCertificates {
    const ACCESS: Access = Access::Admin;

    async fn perform(mut self, call: &mut Call) -> Result<AddedCertificates> {
        let (bundle, mut warnings) = pasted(std::mem::take(&mut self.pem))?;
        self.users.extend(self.user.take());
        self.users = listed_users(self.purpose, self.users)?;
        // Before the change begins, so that the work under its lock is bounded by the rule's limit.
        let mut seen = HashSet::new();
        self.users.retain(|user| seen.insert(user.to_string()));
        self.users.truncate(MOST_NAMES + 1);
        let wanted = self.wanted(&bundle.certificates, bundle.crls.len(), &mut warnings)?;
        let before = store::current(&call.vault).await?;
        let issuers: Vec<_> = before.issuers().chain(&bundle.certificates).cloned().collect();

        let change = call.begin().await?;
        let mut rows = Vec::new();
        for certificate in wanted {
            let row = CertificateRow::existing_or_new(call, &change, self.purpose, certificate);
            let row = self.apply(row.await?, &issuers);
            row.save(&change).await?;
            rows.push(row);
        }
        let crls = crls::add(call, &change, &bundle.crls, &before, &issuers).await?;
        if let Some(first) = rows.first() {
            first.note(call);
        }
        for (number, row) in (2..).zip(rows.iter().skip(1)) {
            let (fingerprint, subject) = (row.certificate.fingerprint(), row.certificate.subject());
            call.note(&format!("certificate_{number}"), format!("{fingerprint} {subject}"));
        }
        let after = store::commit(call, change).await?;

        let items: Vec<_> = rows.iter().map(|row| shown(row, &after, call.now)).collect();
        let crls: Vec<_> = crls.iter().map(|row| row.shown(&after, call.now)).collect();
        for item in &items {
            let subject = &item.summary.subject;
            if item.state != State::Valid {
                warnings.push(format!(
                    "\"{subject}\" is {}.",
                    item.state.to_string().replace('-', " ")
                ));
            }
            if item.purpose == Purpose::ClientCa && item.users.is_empty() {
                warnings.push(format!("\"{subject}\" signs nobody in until you name its users."));
            }
        }
        warnings.extend(crls.iter().filter(|crl| !crl.verified).map(|crl| {
            format!("No CA in the store signed the CRL of \"{}\". Add that CA too.", crl.issuer)
        }));
        let id = items.first().map(|item| &item.id).or(crls.first().map(|crl| &crl.id)).cloned();
        Ok(AddedCertificates { id, items, crls, warnings })
    }
}

impl AddCertificates {
    /// People paste whole chains. A client CA is then the CAs in it, and an author or a server
    /// the certificates that issued none of the others.
    fn wanted<'a>(
        &self,
        all: &'a [Certificate],
        crls: usize,
        warnings: &mut Vec<String>,
    ) -> Result<Vec<&'a Certificate>> {
        let refuse = |message: &str| Err(Error::invalid(message).field("pem"));
        if all.len() + crls > AT_ONCE {
            return refuse("Add at most 200 certificates and CRLs at a time.");
        }
        let (any_ca, only_cas) = (all.iter().any(|c| c.is_ca()), all.iter().all(|c| c.is_ca()));
        let is_leaf = |one| !all.iter().any(|other| other != one && other.is_signed_by(one));
        let (wanted, others): (Vec<_>, Vec<_>) = all.iter().partition(|one| match self.purpose {
            _ if one.is_proxy() => false,
            Purpose::ClientCa => one.is_ca() || !any_ca,
            Purpose::Server if only_cas => true,
            Purpose::Server | Purpose::Author => !one.is_ca() || (only_cas && is_leaf(one)),
            Purpose::Crl => false,
        });
        if wanted.is_empty() && crls == 0 {
            return refuse(match self.purpose {
                Purpose::Crl => "That holds no CRL. To add a certificate, choose another purpose.",
                _ => "A proxy certificate cannot be trusted by itself. Give its user's or CA's.",
            });
        }
        if self.purpose == Purpose::Author && wanted.len() > 1 && !self.users.is_empty() {
            return refuse("That holds several authors. To give a user name, add one at a time.");
        }
        warnings.extend(others.iter().map(|other| {
            format!("\"{}\" came along, and was not added as trusted.", other.subject())
        }));
        Ok(wanted)
    }

    fn apply(&self, mut row: CertificateRow, issuers: &[Certificate]) -> CertificateRow {
        let known: HashSet<_> = row.users.iter().map(ToString::to_string).collect();
        row.users.extend(self.users.iter().filter(|user| !known.contains(user.as_str())).cloned());
        row.match_by = self.match_by.unwrap_or(row.match_by);
        row.proxies = self.proxies.unwrap_or(row.proxies);
        let own = &row.certificate;
        let issuer = issuers.iter().find(|issuer| *issuer != own && own.is_signed_by(issuer));
        row.issuer = issuer.cloned().or(row.issuer);
        row
    }
}
