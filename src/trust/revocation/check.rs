//! Applies the policy to a path: known revocations first, then for each certificate from the top
//! down a fresh local answer, then its sources in the preferred order.

use std::sync::Arc;

use super::{Knowledge, Mechanism, Settings, Status, download, policy::Demand};
use crate::trust::{Certificate, Crl, ProblemKind, Role, Verdict, When, time};

#[derive(Clone, Default)]
pub struct Checker {
    pub settings: Settings,
    pub crls: Vec<Crl>,
    pub knowledge: Arc<Knowledge>,
}

/// One certificate to find an answer for.
pub(super) struct Question {
    depth: usize,
    pub certificate: Certificate,
    pub issuer: Certificate,
    pub demand: Demand,
}

impl Checker {
    /// Marks what is known to be revoked. This holds under every policy, in a sound path or not.
    pub fn check_known(&self, verdict: &mut Verdict, anchors: &[Certificate], when: When) {
        for depth in 0..verdict.path.len() {
            let above = verdict.path.get(depth + 1).map(|link| link.certificate.clone());
            let sound = verdict.problems.is_empty();
            let Some(link) = verdict.path.get_mut(depth) else { break };
            let certificate = &link.certificate;
            let issuer = match &above {
                Some(above) => Some(above).filter(|above| sound || certificate.is_signed_by(above)),
                None => {
                    anchors.iter().find(|one| *one != certificate && certificate.is_signed_by(one))
                }
            };
            let revocation = issuer.and_then(|issuer| self.known(certificate, issuer));
            let counts = |at| if let When::At(time) = when { at <= time } else { true };
            if let Some(revocation) = revocation.filter(|revocation| counts(revocation.at)) {
                link.revocation = Status::Revoked(revocation);
                verdict.object(ProblemKind::Revoked, depth, format!("was {revocation}"));
            }
        }
    }

    pub fn check_offline(&self, verdict: &mut Verdict, when: When) {
        let now = if let When::At(time) = when { time } else { time::now() };
        for question in self.questions(verdict) {
            let status = self.settle_locally(&question, now).unwrap_or_else(|| {
                Status::Unknown("no fresh CRL is at hand, and this check downloads nothing".into())
            });
            if !conclude(verdict, &question, status) {
                break;
            }
        }
    }

    pub async fn check_online(&self, verdict: &mut Verdict, anchors: &[Certificate]) {
        // A hold may have been lifted since, and only asking again can show that.
        let is_hold = |status: &Status| matches!(status, Status::Revoked(r) if r.is_hold());
        let holds = verdict.path.iter().filter(|link| is_hold(&link.revocation)).count();
        let held = holds > 0 && holds == verdict.problems.len();
        if held {
            verdict.problems.clear();
        }
        for question in self.questions(verdict) {
            let status = match self.settle_locally(&question, time::now()) {
                Some(status) => status,
                None => self.search(&question, anchors).await,
            };
            let known = self.known(&question.certificate, &question.issuer);
            if !conclude(verdict, &question, known.map_or(status, Status::Revoked)) {
                break;
            }
        }
        if held {
            self.check_known(verdict, anchors, When::Now);
        }
        self.knowledge.save().await;
    }

    /// From the top down, so that a revoked CA's word on where to ask is never followed. A proxy
    /// is never asked about: its user wrote any address in it.
    fn questions(&self, verdict: &Verdict) -> Vec<Question> {
        let pairs = verdict.path.iter().zip(verdict.path.iter().skip(1)).enumerate().rev();
        pairs
            .filter(|(_, (link, _))| verdict.problems.is_empty() && link.role != Role::Proxy)
            .map(|(depth, (link, above))| Question {
                depth,
                certificate: link.certificate.clone(),
                issuer: above.certificate.clone(),
                demand: self.settings.policy.demand(link.role == Role::EndEntity),
            })
            .collect()
    }

    /// The status, unless a download is called for.
    fn settle_locally(&self, question: &Question, now: i64) -> Option<Status> {
        let Question { certificate, issuer, demand, .. } = question;
        let allowed = self.settings.policy.mechanisms();
        // A policy that downloads nothing can still demand a fresh CRL from its admin.
        let counted = if allowed.is_empty() { &[Mechanism::Crl][..] } else { allowed };
        if let Some(by) = counted.iter().find(|by| self.has_fresh(**by, certificate, issuer, now)) {
            return Some(Status::Good(*by));
        }
        let has_source = allowed.iter().any(|by| !self.sources(*by, certificate).is_empty());
        if !allowed.is_empty() && !has_source {
            Some(Status::NoSource)
        } else if !allowed.is_empty() && demand.download {
            None
        } else if demand.hard {
            Some(Status::Unknown("nothing fresh is at hand, and the policy bars a download".into()))
        } else {
            Some(Status::NotChecked)
        }
    }

    async fn search(&self, question: &Question, anchors: &[Certificate]) -> Status {
        let mut failures = Vec::new();
        for &mechanism in self.settings.policy.mechanisms() {
            for url in self.sources(mechanism, &question.certificate) {
                match download::ask(self, mechanism, &url, question, anchors).await {
                    Ok(()) => return Status::Good(mechanism),
                    Err(failure) => failures.push(format!("{url}: {failure}")),
                }
                // Even a stale reply may have said "revoked".
                let known = self.known(&question.certificate, &question.issuer);
                if let Some(revocation) = known.filter(|revocation| !revocation.is_hold()) {
                    return Status::Revoked(revocation);
                }
            }
        }
        Status::Unknown(failures.join("; "))
    }

    fn sources(&self, mechanism: Mechanism, certificate: &Certificate) -> Vec<url::Url> {
        let default = self.settings.responder.clone().filter(|_| mechanism == Mechanism::Ocsp);
        let named = download::named_in(certificate, mechanism);
        default
            .clone()
            .into_iter()
            .chain(named.filter(|url| Some(url) != default.as_ref()))
            .collect()
    }
}

/// Records a status. Returns whether the path may still be accepted.
fn conclude(verdict: &mut Verdict, question: &Question, status: Status) -> bool {
    let Question { depth, demand, .. } = *question;
    match &status {
        Status::Revoked(revocation) => {
            verdict.object(ProblemKind::Revoked, depth, format!("was {revocation}"));
        }
        Status::Unknown(why) if demand.hard => {
            let fault = format!("has no fresh revocation status, which the policy requires: {why}");
            verdict.object(ProblemKind::RevocationUnknown, depth, fault);
        }
        Status::NoSource if demand.hard && demand.source => {
            let fault = "names no revocation source that the policy may use, and it requires \
                         one; give a fresh CRL or a default OCSP responder";
            verdict.object(ProblemKind::RevocationUnknown, depth, fault);
        }
        _ => {}
    }
    if let Some(link) = verdict.path.get_mut(depth) {
        link.revocation = status;
    }
    verdict.problems.is_empty()
}
