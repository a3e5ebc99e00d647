//! What an envelope holds, and whose it is. An envelope opens only in the context that it was
//! sealed in, and the contexts of key secrets and private keys can be named only in the keyring.

use crate::protocol::Id;

pub struct Context(String);

impl Context {
    pub fn second_factor(user: &Id) -> Self {
        Self(format!("second factor {user}"))
    }

    /// `part` is `url` or `secret`.
    pub fn webhook(key: &Id, part: &str) -> Self {
        Self(format!("webhook {key} {part}"))
    }

    /// For the passphrase of `key`, or without one for the user's password.
    pub fn sigul_session(session: &Id, user: &Id, key: Option<&Id>) -> Self {
        Self(format!("sigul session {session} {user} {}", key.map_or("password", Id::as_str)))
    }

    pub(in crate::vault::keyring) fn sigul_token(token: &Id) -> Self {
        Self(format!("sigul token {token}"))
    }

    pub(in crate::vault::keyring) fn new(text: String) -> Self {
        Self(text)
    }

    pub(super) fn as_bytes(&self) -> &[u8] {
        self.0.as_bytes()
    }
}
