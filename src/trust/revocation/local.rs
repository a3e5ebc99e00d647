//! Reads what is at hand about one certificate, with no network: given and downloaded CRLs,
//! cached OCSP answers and remembered revocations.

use super::{Checker, Mechanism, Revocation, download, knowledge};
use crate::trust::{Certificate, Crl};

impl Checker {
    /// Any revocation that we know of, however stale the news.
    pub fn known(&self, certificate: &Certificate, issuer: &Certificate) -> Option<Revocation> {
        let id = knowledge::id(certificate, issuer).ok()?;
        let crls = self.crls_of(issuer);
        let listed = crls.iter().filter_map(|(crl, _)| Some((crl.lists(certificate)?, crl)));
        let (holds, finals): (Vec<_>, Vec<_>) = listed.partition(|(entry, _)| entry.is_hold());
        // A CA may move the date back when it learns when the key was lost.
        let finals = finals.into_iter().map(|(entry, _)| entry).chain(self.knowledge.revoked(&id));
        if let Some(revocation) = finals.min_by_key(|revocation| revocation.at) {
            // Remembered on its own, since a later CRL may drop it and an admin may delete this.
            self.knowledge.learn_revoked(id, revocation);
            return Some(revocation);
        }

        let answer = self.knowledge.answer(&id);
        let lifted_since = |order: (i64, &[u8])| {
            let clears = |crl: &Crl| crl.covers(certificate) && crl.lists(certificate).is_none();
            crls.iter().any(|(crl, _)| crl.age_order() > order && clears(crl))
                || answer.is_some_and(|new| new.revocation.is_none() && new.this_update > order.0)
        };
        let holds = holds.into_iter().map(|(hold, crl)| (hold, crl.age_order()));
        let answered =
            answer.and_then(|held| Some((held.revocation?, (held.this_update, &[0xFF][..]))));
        holds.chain(answered).find(|(_, order)| !lifted_since(*order)).map(|(hold, _)| hold)
    }

    pub(super) fn has_fresh(
        &self,
        mechanism: Mechanism,
        certificate: &Certificate,
        issuer: &Certificate,
        now: i64,
    ) -> bool {
        let recent = |downloaded: i64, seconds: u32| now < downloaded + i64::from(seconds);
        match mechanism {
            Mechanism::Ocsp => {
                let id = knowledge::id(certificate, issuer).ok();
                id.and_then(|id| self.knowledge.answer(&id)).is_some_and(|answer| {
                    self.settings.is_current(answer.this_update, answer.next_update, now)
                        && recent(answer.downloaded, self.settings.ocsp_seconds)
                })
            }
            Mechanism::Crl => {
                let mut fresh = self.crls_of(issuer);
                fresh.retain(|(crl, downloaded)| {
                    self.settings.is_current(crl.this_update(), crl.next_update(), now)
                        && downloaded.is_none_or(|at| recent(at, self.settings.crl_seconds))
                });
                let has_its_delta = |crl: &Crl| {
                    download::deltas_of(crl, certificate).is_empty()
                        || fresh.iter().any(|(delta, _)| delta.updates(crl))
                };
                // An admin who gives a CRL has chosen what counts.
                fresh.iter().any(|(crl, downloaded)| {
                    crl.covers(certificate) && (downloaded.is_none() || has_its_delta(crl))
                })
            }
        }
    }

    /// The issuer's CRLs, each with the time of its download if it was downloaded.
    fn crls_of(&self, issuer: &Certificate) -> Vec<(Crl, Option<i64>)> {
        let given = self.crls.iter().map(|crl| (crl.clone(), None));
        let downloaded = self.knowledge.crls().into_iter().map(|one| (one.crl, Some(one.at)));
        given.chain(downloaded).filter(|(crl, _)| crl.is_signed_by(issuer)).collect()
    }
}
