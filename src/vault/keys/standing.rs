//! Whether a key can be used: what stops it for a while, and what ends its service.

use super::KeyRow;
use crate::protocol::{Code, Error, Result, Time, kinds::KeyFormat};

impl KeyRow {
    /// Refuses if the key signs for nobody.
    pub fn require_usable(&self, now: Time) -> Result<()> {
        self.require_in_service()?;
        self.require_running()?;
        let name = &self.info.name;
        if let Some(expired) = self.info.expires.filter(|expires| *expires <= now) {
            let how = match self.info.format {
                KeyFormat::OpenPgp => {
                    format!("extend it on the key's page, or with PUT /api/v1/keys/{name}/expiry")
                }
                KeyFormat::X509 => "give it a new certificate on the key's page".to_owned(),
            };
            let message = format!("The key {name} expired at {expired}. A key admin can {how}.");
            return Err(Error::new(Code::KeyExpired, message));
        }
        Ok(())
    }

    /// Refuses if the key will never sign again.
    pub fn require_in_service(&self) -> Result<()> {
        self.require_unrevoked()?;
        let name = &self.info.name;
        if let Some(since) = self.info.retired {
            let message = format!(
                "The key {name} was retired at {since}, and signs no more. If it has a successor, \
                 `chancery key show {name}` names it."
            );
            return Err(Error::new(Code::KeyRetired, message));
        }
        Ok(())
    }

    pub fn require_unrevoked(&self) -> Result<()> {
        let Some(since) = self.info.revoked else { return Ok(()) };
        let name = &self.info.name;
        let message = format!("The key {name} was revoked at {since}. Sign with another key.");
        Err(Error::new(Code::KeyRevoked, message))
    }

    /// Refuses if somebody has stopped the key.
    pub fn require_running(&self) -> Result<()> {
        self.require_enabled()?;
        self.require_unfrozen()
    }

    pub fn require_enabled(&self) -> Result<()> {
        if self.info.disabled {
            let name = &self.info.name;
            let message = format!("The key {name} is disabled. A server admin can enable it.");
            return Err(Error::new(Code::KeyDisabled, message));
        }
        Ok(())
    }

    /// Whether a server admin alone may not change what its address publishes.
    pub fn is_guarded(&self) -> bool {
        self.guards.frozen.is_some() || self.guards.rules.approvals > 0
    }

    pub fn require_unfrozen(&self) -> Result<()> {
        let name = &self.info.name;
        if let Some(since) = self.guards.frozen {
            let message =
                format!("The key {name} was frozen at {since}. A key admin can unfreeze it.");
            return Err(Error::new(Code::KeyFrozen, message));
        }
        Ok(())
    }
}
