//! A caller whom the vault has recognised, and what their credential is worth.

use std::sync::Arc;

use super::{Access, Standing};
use crate::{
    protocol::{
        Code, Error, Id, KeyName, Result, UserName,
        ops::{rules::Rules, signing::SignOperation},
    },
    trust::Accepted,
    vault::keyring::KeySecret,
};

#[derive(Clone)]
pub struct Actor {
    pub id: Id,
    pub name: UserName,
    /// The user is a server admin, and this credential carries that.
    pub admin: bool,
    pub via: Via,
    pub standing: Standing,
}

#[derive(Clone)]
pub enum Via {
    Password,
    Session(Id),
    PersonalToken(Id),
    Token(TokenRights),
    Workload(WorkloadRights),
    /// A certificate's verified path, which has the rights that its proxies leave.
    Certificate(Arc<Accepted>),
    /// Only named by a byte-protocol peer. A passphrase has yet to prove it.
    Peer,
}

/// What a signing token's row allows, and the secret that its wrap held.
#[derive(Clone)]
pub struct TokenRights {
    pub id: Id,
    pub key_id: Id,
    pub operations: Vec<SignOperation>,
    pub rules: Rules,
    pub secret: KeySecret,
}

#[derive(Clone)]
pub struct WorkloadRights {
    /// The workload's, which all of its tokens share.
    pub id: Id,
    pub key_id: Id,
    pub rules: Rules,
}

impl Actor {
    pub fn require(&self, access: Access) -> Result<()> {
        match (access, &self.via) {
            (Access::Anyone | Access::Signer, _) | (Access::KeyUser, Via::Peer) => Ok(()),
            (_, Via::Peer) => Err(unknown_caller("This operation needs the user's password.")),
            (_, via) if !via.is_whole_user() => {
                Err(Error::forbidden("This credential can only sign. Sign in as a user for this."))
            }
            (Access::Admin, _) if !self.admin => {
                Err(Error::forbidden("Only a server admin may do this."))
            }
            _ => Ok(()),
        }
    }

    /// Ask this before looking the user up, so that a refusal does not show whether they exist.
    pub fn require_self_or_admin(&self, user: &UserName) -> Result<()> {
        if self.is_named(user) { Ok(()) } else { self.require(Access::Admin) }
    }

    pub fn is_named(&self, user: &UserName) -> bool {
        self.name.as_str().eq_ignore_ascii_case(user.as_str())
    }

    /// Callers with different lanes take turns.
    pub fn lane(&self) -> &str {
        match &self.via {
            Via::Token(token) => token.id.as_str(),
            Via::Workload(workload) => workload.id.as_str(),
            _ => self.id.as_str(),
        }
    }
}

impl Via {
    /// Whether the credential proves the user, with all of their rights.
    pub fn is_whole_user(&self) -> bool {
        match self {
            Self::Password | Self::Session(_) | Self::PersonalToken(_) => true,
            Self::Certificate(path) => !path.rights().is_narrowed(),
            Self::Token(_) | Self::Workload(_) | Self::Peer => false,
        }
    }

    /// Whether the credential covers this kind of signature. One that can only sign must name the
    /// kind, unless the kind is implied. Grants and rules are checked apart from this.
    pub fn covers(&self, operation: SignOperation, key: &KeyName) -> bool {
        let (implied, name) = (operation.kind().implied, operation.name());
        match self {
            Self::Token(token) => token.operations.contains(&operation),
            Self::Workload(workload) => implied || workload.rules.operations.contains(&operation),
            // A proxy's `*` can cover keys that did not exist when it was made.
            Self::Certificate(path) if implied && operation.kind().key_format.is_open_pgp() => {
                path.rights().allows(name, key.as_str())
            }
            Self::Certificate(path) => path.rights().allows_by_name(name, key.as_str()),
            Self::Password | Self::Session(_) | Self::PersonalToken(_) | Self::Peer => true,
        }
    }
}

pub fn unknown_caller(message: &str) -> Error {
    Error::new(Code::Unauthenticated, message)
}
