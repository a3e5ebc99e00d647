//! One HSM: its logins, and what to do when one is lost. Every method blocks.
//!
//! A login holds for a whole process, and hides whether a later PIN is right. So each PIN has a
//! worker of its own, and a key signs only if the PIN that it holds has been accepted.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use openssl::sha::sha256;
use serde::{Deserialize, Serialize};

use super::{
    Found, Named, Object, Scheme, Uri,
    health::Health,
    message::{Fault, Request},
    worker::{Worker, lock},
};
use crate::{
    formats::openpgp::Algorithm,
    protocol::{Code, Error, Result, Secret, Time},
};

/// A login that has not been used for this long is ended.
const IDLE: Duration = Duration::from_secs(5 * 60);
/// A smart card can take minutes to make an RSA key.
const TIME_TO_GENERATE: Duration = Duration::from_secs(10 * 60);

type PinDigest = [u8; 32];
/// With its last use.
type Login = (Arc<Worker>, Instant);

pub struct Hsm {
    pub name: String,
    pub sessions: usize,
    pub(super) uri: Uri,
    pub(super) patience: Duration,
    pub(super) health: Mutex<Health>,
    logins: Mutex<HashMap<PinDigest, Login>>,
    /// The PINs that were refused, and when. It is locked during a login, so that many requests
    /// with one wrong PIN make one attempt.
    refused: Mutex<HashMap<PinDigest, Time>>,
}

#[derive(Clone, Deserialize, Serialize)]
pub struct Pin {
    text: Secret,
    entered: Time,
    /// A person has just given it, and it has not been stored yet.
    #[serde(skip)]
    is_typed: bool,
}

impl Pin {
    pub fn typed(text: &Secret, now: Time) -> Self {
        let text = text.expose().trim_start_matches('\u{feff}').trim_end_matches(['\r', '\n']);
        Self { text: text.into(), entered: now, is_typed: true }
    }

    fn digest(&self) -> PinDigest {
        sha256(self.text.expose().as_bytes())
    }
}

impl Hsm {
    pub(super) fn new(Named { name, uri }: Named, sessions: usize, patience: Duration) -> Self {
        let (health, logins, refused) = Default::default();
        Self { name, sessions, uri, patience, health, logins, refused }
    }

    pub fn sign(&self, pin: &Pin, object: &Object, scheme: Scheme, data: &[u8]) -> Result<Vec<u8>> {
        let request = Request::Sign { object: object.clone(), scheme, data: hex::encode(data) };
        let attempt = || {
            let worker = self.logged_in(pin)?;
            let reply = worker.ask::<String>(&request, self.patience);
            if matches!(reply, Err(Fault::Lost(_) | Fault::NoKey | Fault::Silent)) {
                lock(&self.logins).retain(|_, (other, _)| !Arc::ptr_eq(other, &worker));
            }
            Ok(reply.inspect_err(|fault| self.note_if_silent(fault)))
        };
        // Some modules see a token that has come back, or a new key, only once they start afresh.
        let signed = attempt().and_then(|reply| match reply {
            Err(Fault::Lost(_) | Fault::NoKey) => attempt()?,
            reply => reply,
        });
        let signature = signed.map_err(|fault| self.refusal(fault, pin, &object.label))?;
        self.note_signature();
        hex::decode(signature).map_err(Error::internal)
    }

    /// Makes a key that cannot be extracted. If the label is taken, it gets a suffix.
    pub fn generate(&self, pin: &Pin, algorithm: Algorithm, label: &str) -> Result<Found> {
        let attempt = |may_decrypt| {
            let request = Request::Generate { algorithm, label: label.to_owned(), may_decrypt };
            self.ask_afresh(pin, &request, TIME_TO_GENERATE)
        };
        let is_rsa =
            matches!(algorithm, Algorithm::Rsa2048 | Algorithm::Rsa3072 | Algorithm::Rsa4096);
        let made = match attempt(false) {
            // tpm2-pkcs11 signs by RSA decryption, so it has no RSA key that only signs.
            Err(Fault::Refused(_)) if is_rsa => attempt(true),
            made => made,
        };
        made.map_err(|fault| match fault {
            Fault::Refused(cause) => self.invalid(&cause, "algorithm"),
            fault => self.refusal(fault, pin, label),
        })
    }

    /// Also proves that the PIN is right.
    pub fn describe(&self, pin: &Pin, object: &Object) -> Result<Found> {
        let found = self.ask_afresh(pin, &Request::Describe(object.clone()), self.patience);
        found.map_err(|fault| match fault {
            Fault::NoKey => {
                self.invalid(&format!("has no private key labelled {:?}", object.label), "hsm_key")
            }
            Fault::Refused(cause) => self.invalid(&cause, "hsm_key"),
            fault => self.refusal(fault, pin, &object.label),
        })
    }

    pub(super) fn end_idle_logins(&self) {
        lock(&self.logins).retain(|_, (_, used)| used.elapsed() < IDLE);
    }

    /// Asks a new worker, so that the PIN is tried and no signature waits meanwhile.
    fn ask_afresh(&self, pin: &Pin, request: &Request, patience: Duration) -> Result<Found, Fault> {
        // A small token has room for few logins.
        let replaced = lock(&self.logins).remove(&pin.digest());
        replaced
            .and_then(|(worker, _)| Arc::into_inner(worker))
            .into_iter()
            .for_each(Worker::close);
        let worker = self.log_in(pin, &mut lock(&self.refused))?;
        let found = worker.ask(request, patience);
        match found {
            Ok(_) => drop(self.keep(pin, worker)),
            Err(_) => worker.close(),
        }
        found
    }

    fn logged_in(&self, pin: &Pin) -> Result<Arc<Worker>, Fault> {
        let current = || -> Result<_, Fault> {
            self.require_no_pause()?;
            Ok(lock(&self.logins).get_mut(&pin.digest()).map(|(worker, used)| {
                *used = Instant::now();
                worker.clone()
            }))
        };
        if let Some(worker) = current()? {
            return Ok(worker);
        }
        let mut refused = lock(&self.refused);
        match current()? {
            Some(worker) => Ok(worker),
            None => Ok(self.keep(pin, self.log_in(pin, &mut refused)?)),
        }
    }

    fn log_in(&self, pin: &Pin, refused: &mut HashMap<PinDigest, Time>) -> Result<Worker, Fault> {
        let digest = pin.digest();
        // One that was entered since, on another instance, has been accepted there.
        if !pin.is_typed && refused.get(&digest).is_some_and(|at| pin.entered <= *at) {
            return Err(Fault::PinRefused);
        }
        let opened = Worker::open(&self.uri, Some(&pin.text), self.sessions, self.patience);
        match &opened {
            Ok(_) => {
                refused.remove(&digest);
                self.note_login();
            }
            Err(Fault::PinRefused) => drop(refused.insert(digest, Time::now().max(pin.entered))),
            Err(fault) => self.note_failed_login(fault),
        }
        opened
    }

    fn keep(&self, pin: &Pin, worker: Worker) -> Arc<Worker> {
        let worker = Arc::new(worker);
        lock(&self.logins).insert(pin.digest(), (worker.clone(), Instant::now()));
        worker
    }

    fn invalid(&self, cause: &str, field: &str) -> Error {
        Error::invalid(format!("The HSM {} {cause}.", self.name)).field(field)
    }

    /// What the caller is told. Why an HSM is gone can name paths, so a signer is not told.
    fn refusal(&self, fault: Fault, pin: &Pin, label: &str) -> Error {
        let name = &self.name;
        let down = |cause: &str| Error::unavailable(format!("The HSM {name} {cause}."));
        match fault {
            Fault::PinRefused if pin.is_typed => self.invalid(
                "refused this PIN. Check it before you try again: a few wrong ones lock an HSM",
                "hsm_pin",
            ),
            Fault::PinRefused => Hsm::pin_refused(name),
            Fault::Lost(cause) if pin.is_typed => down(&cause),
            Fault::Lost(cause) => {
                tracing::warn!(hsm = name, cause, "an HSM failed");
                down("is not available. Its keys sign again once it is back")
            }
            Fault::Silent => down("does not answer. Its keys sign again once it does"),
            Fault::NoKey => down(&format!("no longer has the key {label:?}. Restore it there")),
            Fault::Locked(cause) | Fault::Refused(cause) => down(&cause),
        }
    }

    pub fn pin_refused(name: &str) -> Error {
        let message = format!(
            "The HSM {name} has refused the stored PIN, which is not tried again. A key admin \
             must enter the current one, on the key's Settings tab or with `chancery key hsm-pin`."
        );
        Error::new(Code::HsmPinRefused, message).field("hsm_pin")
    }
}
