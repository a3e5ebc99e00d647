//! Loading a module, finding the one token that a URI names, and logging in to it.

use cryptoki::{
    context::{CInitializeArgs, CInitializeFlags, Pkcs11},
    error::{Error, RvError},
    session::{Session, UserType},
    slot::{Slot, TokenInfo},
    types::AuthPin,
};

use crate::{
    protocol::Secret,
    vault::hsm::{
        Uri,
        message::{Fault, Obstacle},
    },
};

pub(super) struct Token {
    module: Pkcs11,
    slot: Slot,
    info: TokenInfo,
}

impl Token {
    /// The login lasts for as long as the session that comes with it.
    pub fn open(uri: &Uri, pin: Option<&Secret>) -> Result<(Self, Session), Fault> {
        let module = Pkcs11::new(&uri.module).map_err(|cause| {
            Fault::Lost(format!(
                "has no module, as {} does not load: {cause}",
                uri.module.display()
            ))
        })?;
        module.initialize(CInitializeArgs::new(CInitializeFlags::OS_LOCKING_OK)).map_err(lost)?;
        let (slot, info) = find(&module, uri)?;
        let token = Self { module, slot, info };
        let session = token.session()?;
        pin.map(|pin| token.log_in(&session, pin)).transpose()?;
        Ok((token, session))
    }

    pub fn sessions_allowed(&self, wanted: usize) -> usize {
        // Two are left for a probe and for making a key.
        let most = Option::<u64>::from(self.info.max_session_count()).unwrap_or(u64::MAX);
        wanted.min(usize::try_from(most).unwrap_or(usize::MAX).saturating_sub(2))
    }

    pub fn session(&self) -> Result<Session, Fault> {
        self.module.open_ro_session(self.slot).map_err(lost)
    }

    pub fn writing_session(&self) -> Result<Session, Fault> {
        Ok(self.module.open_rw_session(self.slot)?)
    }

    pub fn probe(&self, session: &Session) -> Result<Obstacle, Fault> {
        session.get_session_info().map_err(lost)?;
        let now = self.module.get_token_info(self.slot).map_err(lost)?;
        if now.serial_number() != self.info.serial_number() || now.error_state() {
            return Err(Fault::Lost("has been replaced, or reports an error".into()));
        }
        Ok(obstacle(&now))
    }

    pub fn close(self) {
        let _ = self.module.finalize();
    }

    fn log_in(&self, session: &Session, pin: &Secret) -> Result<(), Fault> {
        use RvError::*;
        if let Some(obstacle) = obstacle(&self.info) {
            return Err(Fault::Locked(obstacle));
        }
        match session.login(UserType::User, Some(&AuthPin::from(pin.expose()))) {
            Ok(()) | Err(Error::Pkcs11(UserAlreadyLoggedIn, _)) => Ok(()),
            Err(Error::Pkcs11(
                PinIncorrect | PinInvalid | PinLenRange | PinExpired | PinLocked,
                _,
            )) => Err(Fault::PinRefused),
            Err(_) if !self.info.login_required() => Ok(()),
            Err(error) => Err(lost(error)),
        }
    }
}

/// The last try is left to a person, since some HSMs erase their keys when it fails.
fn obstacle(token: &TokenInfo) -> Obstacle {
    let cause = match (token.user_pin_locked(), token.user_pin_final_try()) {
        (true, _) => "is locked after too many wrong PINs. Unlock it with its vendor's tool",
        (_, true) => "would lock after one more wrong PIN. Log in once with its vendor's tool",
        _ => return None,
    };
    Some(cause.to_owned())
}

fn find(module: &Pkcs11, uri: &Uri) -> Result<(Slot, TokenInfo), Fault> {
    // A broken token in another slot must not hide this one.
    let slots = module.get_slots_with_token().map_err(lost)?.into_iter();
    let present = slots.filter_map(|slot| Some((slot, module.get_token_info(slot).ok()?)));
    let (mut fitting, others): (Vec<_>, Vec<_>) =
        present.filter(|(_, token)| token.token_initialized()).partition(|(slot, token)| {
            let has = |(name, wanted): (&String, &String)| {
                attribute(module, *slot, token, name).is_some_and(|value| {
                    value == *wanted || name == "library-version" && value == format!("{wanted}.0")
                })
            };
            uri.attributes.iter().all(has)
        });
    let labels = |tokens: &[(Slot, TokenInfo)]| {
        let labels: Vec<_> = tokens.iter().take(16).map(|(_, token)| token.label()).collect();
        format!("{labels:?}")
    };
    if fitting.len() > 1 {
        let found = labels(&fitting);
        return Err(Fault::Lost(format!(
            "could be any of {found}. Add token= or serial= to its URI"
        )));
    }
    fitting.pop().ok_or_else(|| {
        Fault::Lost(format!("is not present. Its module has the tokens {}", labels(&others)))
    })
}

fn attribute(module: &Pkcs11, slot: Slot, token: &TokenInfo, name: &str) -> Option<String> {
    let (of_slot, of_module) =
        (|| module.get_slot_info(slot).ok(), || module.get_library_info().ok());
    Some(match name {
        "token" => token.label().to_owned(),
        "serial" => token.serial_number().to_owned(),
        "manufacturer" => token.manufacturer_id().to_owned(),
        "model" => token.model().to_owned(),
        "slot-id" => slot.id().to_string(),
        "slot-description" => of_slot()?.slot_description().to_owned(),
        "slot-manufacturer" => of_slot()?.manufacturer_id().to_owned(),
        "library-description" => of_module()?.library_description().to_owned(),
        "library-manufacturer" => of_module()?.manufacturer_id().to_owned(),
        "library-version" => of_module()?.library_version().to_string(),
        _ => return None,
    })
}

/// Before there is a login, any fault means that the HSM is of no use.
fn lost(error: Error) -> Fault {
    match error.into() {
        Fault::Refused(cause) => Fault::Lost(cause),
        fault => fault,
    }
}
