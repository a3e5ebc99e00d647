//! Who asks. This is only what the caller presented: the vault decides what it is worth.

use std::net::IpAddr;

use serde::{Deserialize, Serialize};

use super::{Id, Label, Passphrase, Password, Secret, UserName};

#[derive(Clone, Default, Deserialize, Serialize)]
pub struct Caller {
    pub credential: Credential,
    /// The caller's passphrase for the key that the operation names.
    pub passphrase: Option<Passphrase>,
    /// A second factor's code, to go with a password.
    pub code: Option<Secret>,
    /// Names the files that go into one request for approval.
    pub batch: Option<Label>,
    pub source: Option<IpAddr>,
    pub request_id: String,
}

#[derive(Clone, Default, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Credential {
    #[default]
    Anonymous,
    /// The name is as typed: one that cannot exist is refused like any unknown one.
    Password { user: String, password: Password },
    /// A bearer token.
    Token(Secret),
    /// The portal's session cookie.
    Session(Secret),
    /// A client's certificate chain as PEM, leaf first. Anyone can copy a chain: whoever sends
    /// this vouches that the client proved, in a TLS handshake, that it has the key.
    Certificate(String),
    /// A user whom a byte-protocol peer has named. That alone opens nothing: admin operations need
    /// the password, and all others the key's passphrase.
    Peer { user: String, password: Option<Password> },
    /// A user whom a Sigul server has recognised. It cannot be encoded, so no peer can send it.
    #[serde(skip)]
    Vouched(Vouched),
}

#[derive(Clone)]
pub struct Vouched {
    pub user: UserName,
    pub admin: bool,
    pub session: Option<Id>,
    /// What the audit log calls the credential that the user presented.
    pub credential: String,
}

impl Caller {
    #[must_use]
    pub fn with_passphrase(self, passphrase: impl Into<Option<Passphrase>>) -> Self {
        Self { passphrase: passphrase.into().or(self.passphrase), ..self }
    }
}
