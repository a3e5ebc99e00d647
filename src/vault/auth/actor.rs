//! A caller whom the vault has recognised, and what their credential is worth.

use crate::{
    protocol::{Error, Id, Result, UserName},
    trust::Rights,
    vault::{
        auth::{Standing, unknown_caller},
        dispatch::Access,
        tokens::TokenRights,
        users::UserRow,
        workloads::WorkloadRights,
    },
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
    /// A certificate, with the rights that its proxies leave.
    Certificate(Rights),
    /// Only named by a byte-protocol peer. A passphrase has yet to prove it.
    Peer,
}

impl Actor {
    pub fn new(user: UserRow, via: Via) -> Self {
        let admin = user.admin && via.is_whole_user();
        let standing = Standing::new(&user, &via);
        Self { id: user.id, name: user.name, admin, via, standing }
    }

    pub(in crate::vault) fn require(&self, access: Access) -> Result<()> {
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
        if self.name == *user { Ok(()) } else { self.require(Access::Admin) }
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
            Self::Certificate(rights) => !rights.is_narrowed(),
            Self::Token(_) | Self::Workload(_) | Self::Peer => false,
        }
    }
}
