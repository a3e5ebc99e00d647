//! What downloads have taught us: revocations, OCSP answers and CRLs. It lives in memory, and
//! hands each new record to a `Memory` that outlasts the process.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use base64::{Engine, engine::general_purpose::STANDARD};
use futures_util::future::BoxFuture;
use serde::{Deserialize, Serialize};

use super::{Revocation, download::Sources, ocsp::Answer};
use crate::trust::{Certificate, Crl, Error, Fingerprint};

/// Durable storage for records, which `Knowledge::recall` reads back.
pub trait Memory: Send + Sync {
    /// Stores the record in place of any with the same key.
    fn save<'a>(&'a self, record: &'a Record) -> BoxFuture<'a, Result<(), Error>>;
}

pub struct Record {
    pub key: String,
    pub value: String,
    /// It may revoke something, so other processes should read it without delay.
    pub urgent: bool,
    /// It only spares a download, and may be dropped once it is old.
    pub disposable: bool,
}

#[derive(Default)]
pub struct Knowledge {
    facts: Mutex<Facts>,
    memory: Option<Arc<dyn Memory>>,
    pub(super) sources: Sources,
}

#[derive(Default)]
struct Facts {
    revoked: HashMap<String, Revocation>,
    answers: HashMap<String, Answer>,
    crls: HashMap<String, Downloaded>,
    unsaved: Vec<Record>,
}

#[derive(Clone)]
pub(super) struct Downloaded {
    pub crl: Crl,
    pub at: i64,
}

/// A record's value. The tag is the format's version.
#[derive(Serialize, Deserialize)]
#[serde(tag = "format")]
enum Stored {
    #[serde(rename = "revoked-1")]
    Revoked { id: String, revocation: Revocation },
    #[serde(rename = "ocsp-1")]
    Ocsp { id: String, answer: Answer },
    #[serde(rename = "crl-1")]
    Crl { id: String, der: String, downloaded: i64 },
}

impl Knowledge {
    pub fn kept_in(memory: Arc<dyn Memory>) -> Self {
        Self { memory: Some(memory), ..Self::default() }
    }

    /// Takes in a saved record's value. Nothing newer is replaced.
    pub fn recall(&self, value: &str) -> Result<(), Error> {
        match serde_json::from_str(value).map_err(Error::new)? {
            Stored::Revoked { id, revocation } => {
                self.facts().revoked.entry(id).or_insert(revocation);
            }
            Stored::Ocsp { id, answer } => drop(self.facts().keep_answer(&id, answer)),
            Stored::Crl { id, der, downloaded } => {
                let crl = Crl::from_der(&STANDARD.decode(der).map_err(Error::new)?)?;
                self.facts().keep_crl(&id, Downloaded { crl, at: downloaded });
            }
        }
        Ok(())
    }

    /// Saves what was learnt since the last call. What cannot be saved is tried again next time.
    pub async fn save(&self) {
        let Some(memory) = &self.memory else { return };
        let records = std::mem::take(&mut self.facts().unsaved);
        for record in records {
            if let Err(error) = memory.save(&record).await {
                tracing::error!(%error, "cannot store revocation information");
                let unsaved = &mut self.facts().unsaved;
                if unsaved.iter().all(|newer| newer.key != record.key) {
                    unsaved.push(record);
                }
            }
        }
    }

    pub(super) fn revoked(&self, id: &str) -> Option<Revocation> {
        self.facts().revoked.get(id).copied()
    }

    pub(super) fn answer(&self, id: &str) -> Option<Answer> {
        self.facts().answers.get(id).copied()
    }

    pub(super) fn crls(&self) -> Vec<Downloaded> {
        self.facts().crls.values().cloned().collect()
    }

    pub(super) fn learn_revoked(&self, id: String, revocation: Revocation) {
        if self.facts().revoked.insert(id.clone(), revocation) != Some(revocation) {
            self.queue(format!("revoked:{id}"), true, &Stored::Revoked { id, revocation });
        }
    }

    pub(super) fn learn_answer(&self, id: String, answer: Answer) {
        if let Some(revocation) = answer.revocation.filter(|revocation| !revocation.is_hold()) {
            self.learn_revoked(id, revocation);
        } else if self.facts().keep_answer(&id, answer) {
            let urgent = answer.revocation.is_some();
            self.queue(format!("ocsp:{id}"), urgent, &Stored::Ocsp { id, answer });
        }
    }

    /// Returns false for a CRL older than the one that we have from the same place.
    pub(super) fn learn_crl(&self, url: &str, issuer: &Certificate, new: Downloaded) -> bool {
        let id = Fingerprint::of(&[issuer.der(), url.as_bytes()].concat()).to_string();
        let before = self.facts().crls.get(&id).map(|old| old.crl.fingerprint());
        let kept = self.facts().keep_crl(&id, new.clone());
        if kept {
            let urgent = before != Some(new.crl.fingerprint());
            let der = STANDARD.encode(new.crl.der());
            self.queue(format!("crl:{id}"), urgent, &Stored::Crl { id, der, downloaded: new.at });
        }
        kept
    }

    fn queue(&self, key: String, urgent: bool, stored: &Stored) {
        if let (Some(_), Ok(value)) = (&self.memory, serde_json::to_string(stored)) {
            let unsaved = &mut self.facts().unsaved;
            let urgent = urgent || unsaved.iter().any(|older| older.key == key && older.urgent);
            unsaved.retain(|older| older.key != key);
            let disposable = !urgent && matches!(stored, Stored::Ocsp { .. });
            unsaved.push(Record { key, value, urgent, disposable });
        }
    }

    fn facts(&self) -> MutexGuard<'_, Facts> {
        self.facts.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Facts {
    fn keep_answer(&mut self, id: &str, new: Answer) -> bool {
        let order = |answer: &Answer| (answer.this_update, answer.downloaded);
        let newer = self.answers.get(id).is_none_or(|old| order(old) <= order(&new));
        if newer {
            self.answers.insert(id.to_owned(), new);
        }
        newer
    }

    fn keep_crl(&mut self, id: &str, new: Downloaded) -> bool {
        let old = self.crls.get(id);
        let newer =
            old.is_none_or(|old| (old.crl.age_order(), old.at) <= (new.crl.age_order(), new.at));
        if newer {
            self.crls.insert(id.to_owned(), new);
        }
        newer
    }
}

/// Names a certificate as its CA does: by the CA's name and key, and the serial number. A
/// fingerprint would not do, as anyone can give an ECDSA signature a second valid form.
pub(super) fn id(certificate: &Certificate, issuer: &Certificate) -> Result<String, Error> {
    let serial = certificate.x509().serial_number().to_bn()?.to_hex_str()?;
    Ok(format!("{}:{serial}", issuer.name_and_key()?))
}
