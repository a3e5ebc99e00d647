//! Letting a signature leave. One transaction checks its preconditions again, counts it against the
//! hourly limits, uses up its approval and writes its audit row.

use super::preconditions::Preconditions;
use crate::{
    protocol::{Error, Id, KeyName, Payload, Result, Time, ops::signing::Signed},
    vault::{
        audit::{Claim, Entry, Recorder},
        call::Call,
        db::Sql,
        policy::{
            approvals::Ticket,
            rules::{Ledger, Quota},
        },
    },
};

pub type SignatureRecorder = Recorder<SignatureClaim>;

/// The way out for one permitted signature.
pub struct Release {
    key: Id,
    key_name: KeyName,
    claim: SignatureClaim,
}

pub struct SignatureClaim {
    preconditions: Preconditions,
    /// The hourly limits that it counts against.
    quotas: Vec<Quota>,
    /// The approval that it uses up.
    ticket: Option<Ticket>,
}

impl Release {
    pub fn new(
        key: Id,
        key_name: KeyName,
        preconditions: Preconditions,
        quotas: Vec<Quota>,
        ticket: Option<Ticket>,
    ) -> Self {
        Self { key, key_name, claim: SignatureClaim { preconditions, quotas, ticket } }
    }

    /// Makes `output` the call's reply, once the audit row is durable.
    pub async fn commit(self, call: &mut Call, output: Payload) -> Result<Signed> {
        let entry = call.signature_entry(Some(self.key))?.claiming(self.claim);
        let audit_id = call.vault.part::<SignatureRecorder>()?.record(entry).await?;
        call.vault.metrics.signed(&self.key_name, &call.event.action);
        call.reply_payload = output;
        Ok(Signed { audit_id: Some(audit_id) })
    }
}

impl Claim for SignatureClaim {
    async fn settle(tx: &Sql, group: &[Entry<Self>]) -> Result<Vec<Result<()>>> {
        let quotas = group.iter().flat_map(|entry| &entry.claim.quotas).collect();
        let ledger = Ledger::book(tx, Time::now(), quotas).await?;
        let mut settlement = Settlement { tx, ledger, confirmed: Vec::new() };
        let mut verdicts = Vec::with_capacity(group.len());
        for entry in group {
            verdicts.push(settlement.refusal(entry).await?.map_or(Ok(()), Err));
        }
        settlement.ledger.close(tx).await?;
        Ok(verdicts)
    }
}

struct Settlement<'a> {
    tx: &'a Sql,
    ledger: Ledger,
    /// Spares a batch from having the same preconditions checked for each of its rows.
    confirmed: Vec<(&'a Id, &'a Preconditions)>,
}

impl<'a> Settlement<'a> {
    /// Takes what the signature needs, or returns why it must not leave.
    async fn refusal(&mut self, entry: &'a Entry<SignatureClaim>) -> Result<Option<Error>> {
        let SignatureClaim { preconditions, quotas, ticket } = &entry.claim;
        let key = entry.signed_with.as_ref();
        let key = key.ok_or_else(|| Error::internal("a signature's row names no key"))?;
        if !self.confirmed.contains(&(key, preconditions)) {
            match preconditions.confirm(self.tx, key).await {
                Ok(()) => self.confirmed.push((key, preconditions)),
                Err(error) if error.code.is_service_fault() => return Err(error),
                Err(refusal) => return Ok(Some(refusal)),
            }
        }
        let refusal = match (self.ledger.refusal(self.tx, quotas).await?, ticket) {
            (None, Some(ticket)) => ticket.spend(self.tx, entry.time).await?,
            (refusal, _) => refusal,
        };
        if refusal.is_none() {
            self.ledger.spend(quotas);
        }
        Ok(refusal)
    }
}
