//! Operations on the portal's sessions.

use serde::{Deserialize, Serialize};

use crate::protocol::{Id, Secret, Time, operation};

/// Turns the caller's credential into a session.
#[derive(Deserialize, Serialize)]
pub struct SignIn {
    /// The browser's own name for itself, which helps a user to tell their sessions apart.
    pub agent: String,
}
operation!(SignIn, "sign-in" -> NewSession);

#[derive(Deserialize, Serialize)]
pub struct NewSession {
    pub session: Secret,
    pub expires: Time,
}

/// The caller's own sessions, newest first.
#[derive(Deserialize, Serialize)]
pub struct ListSessions {}
operation!(ListSessions, "list-sessions" -> Vec<Session>);

#[derive(Deserialize, Serialize)]
pub struct Session {
    pub id: Id,
    pub agent: String,
    pub source: Option<String>,
    pub created: Time,
    pub last_seen: Time,
    pub expires: Time,
    /// Whether it is the session that asked.
    pub current: bool,
}

/// Ends one of the caller's sessions: the current one, unless another is named.
#[derive(Deserialize, Serialize)]
pub struct SignOut {
    pub session: Option<Id>,
}
operation!(SignOut, "sign-out" -> ());
